MACHINE Bb
SEES Ctx
OPERATIONS
    rr <-- getb = rr := kk
END
