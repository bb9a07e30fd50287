MACHINE Main
OPERATIONS
    rr <-- run = rr := 1
END
