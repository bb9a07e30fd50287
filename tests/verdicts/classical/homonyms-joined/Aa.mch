MACHINE Aa
SEES Kk
OPERATIONS
    rr <-- get = rr := cc
END
