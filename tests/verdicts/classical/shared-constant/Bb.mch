MACHINE Bb
INCLUDES Ctx
OPERATIONS
    rr <-- getb = rr := kk
END
