MACHINE Main
OPERATIONS
    rr <-- run = rr := 7
END
