MACHINE Source
OPERATIONS
    rr <-- fetch = rr := (0..3) * {0}
END
