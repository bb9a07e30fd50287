MACHINE Mid
OPERATIONS
    rr <-- mid = rr := 0
END
