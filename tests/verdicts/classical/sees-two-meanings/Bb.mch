MACHINE Bb
SEES Cc
OPERATIONS
    rr <-- peek = rr := cc
END
