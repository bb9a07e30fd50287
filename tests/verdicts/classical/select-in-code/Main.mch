MACHINE Main
OPERATIONS
    rr <-- run(nn) = PRE nn : 0..3 THEN rr :: 1..3 END
END
