MACHINE Main
OPERATIONS
    rr <-- run(go) = PRE go : BOOL THEN rr := 1 END
END
