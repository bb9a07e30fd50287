MACHINE Mid
OPERATIONS
    rr <-- mid = rr := 7
END
