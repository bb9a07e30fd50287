MACHINE User
OPERATIONS
    rr <-- gap = rr := 0
END
