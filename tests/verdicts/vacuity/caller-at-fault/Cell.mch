MACHINE Cell
VARIABLES cc
INVARIANT cc : 0..3
INITIALISATION cc := 0
OPERATIONS
    inc = PRE cc < 3 THEN cc := cc + 1 END;
    clear = cc := 0
END
