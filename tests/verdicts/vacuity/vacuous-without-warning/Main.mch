MACHINE Main
SEES C1
OPERATIONS
    rr <-- run = rr := 0
END
