MACHINE Aa
OPERATIONS
    seta(vv) = PRE vv : 0..9 THEN skip END;
    poke = skip
END
