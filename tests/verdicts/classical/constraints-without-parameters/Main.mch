MACHINE Main
SEES Ctx
CONSTRAINTS cc > 0
ASSERTIONS cc > 0
OPERATIONS
    rr <-- run = rr := 6 / cc
END
