MACHINE Main
OPERATIONS
    rr <-- run = rr :: INT
END
