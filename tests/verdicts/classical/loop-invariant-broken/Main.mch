MACHINE Main
OPERATIONS
    rr <-- run = rr := 3
END
