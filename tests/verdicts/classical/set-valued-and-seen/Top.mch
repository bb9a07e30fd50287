MACHINE Top
INCLUDES Kk
OPERATIONS
    rr <-- go = rr := 2
END
