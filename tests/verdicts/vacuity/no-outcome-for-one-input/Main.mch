MACHINE Main
OPERATIONS
    rr <-- run(nn) = PRE nn : 0..6 THEN rr :: INTEGER END
END
