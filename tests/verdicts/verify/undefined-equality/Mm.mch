MACHINE Mm
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS
op = ANY aa WHERE aa : 1..3 & aa = 3 / xx THEN xx := aa END;
other = xx := 1
END
