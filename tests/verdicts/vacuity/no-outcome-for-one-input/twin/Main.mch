MACHINE Main
OPERATIONS
    rr <-- run(nn) = PRE nn : 1..6 THEN rr :: INTEGER END
END
