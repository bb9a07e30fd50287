MACHINE Mid
OPERATIONS
    poke = skip
END
