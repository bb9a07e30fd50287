MACHINE Pp(nn)
CONSTRAINTS nn : NAT & nn < cc
SEES Ctx
OPERATIONS
    rr <-- dv = rr := 9 / cc
END
