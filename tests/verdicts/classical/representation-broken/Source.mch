MACHINE Source
OPERATIONS
    rr <-- fetch = rr := (0..1) * {0}
END
