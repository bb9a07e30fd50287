MACHINE Dd
SEES Kk
OPERATIONS
    rr <-- look = rr := kk
END
