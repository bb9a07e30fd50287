MACHINE Pp
SEES Ctx
PROPERTIES cc > 0
OPERATIONS
    rr <-- dv = rr := 9 / cc
END
