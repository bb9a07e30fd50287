MACHINE Bb
OPERATIONS
    pong = skip
END
