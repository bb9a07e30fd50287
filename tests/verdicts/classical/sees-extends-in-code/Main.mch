MACHINE Main
OPERATIONS
    rr <-- run = rr := 0;
    rr <-- spin = rr := 0
END
