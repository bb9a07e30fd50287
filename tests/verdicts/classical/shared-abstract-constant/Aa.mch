MACHINE Aa
INCLUDES Ctx
OPERATIONS
    rr <-- geta = rr := kk
END
