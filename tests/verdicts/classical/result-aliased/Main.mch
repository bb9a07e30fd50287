MACHINE Main
OPERATIONS
    rr <-- run = rr := 0
END
