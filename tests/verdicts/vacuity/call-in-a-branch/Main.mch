MACHINE Main
OPERATIONS
    rr <-- run(nn) = PRE nn : 0..6 THEN rr := 0 END
END
