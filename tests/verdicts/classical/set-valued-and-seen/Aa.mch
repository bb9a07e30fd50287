MACHINE Aa
SEES Kk
OPERATIONS
    rr <-- get = rr := card(SS)
END
