MACHINE Main
OPERATIONS
    rr <-- op = rr :: NATURAL
END
