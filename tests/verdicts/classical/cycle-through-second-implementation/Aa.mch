MACHINE Aa
OPERATIONS
    ping = skip
END
