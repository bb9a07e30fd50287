MACHINE Aa
SEES Ctx
OPERATIONS
    rr <-- geta = rr := kk
END
