MACHINE Aa
OPERATIONS
    poke = skip
END
