MACHINE Top
INCLUDES Kk
OPERATIONS
    rr <-- go = rr := cc
END
