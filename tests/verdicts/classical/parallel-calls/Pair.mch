MACHINE Pair
VARIABLES aa, bb
INVARIANT aa : 0..1 & bb : 0..1 & aa + bb <= 1
INITIALISATION aa, bb := 0, 0
OPERATIONS
    seta = PRE bb = 0 THEN aa := 1 END;
    setb = PRE aa = 0 THEN bb := 1 END
END
