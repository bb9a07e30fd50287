MACHINE Aa
OPERATIONS
    setc(vv) = PRE vv : 0..9 THEN skip END;
    poke = skip
END
