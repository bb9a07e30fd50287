MACHINE Top
SEES Kk
OPERATIONS
    rr <-- go = rr := card(SS)
END
