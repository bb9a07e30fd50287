MACHINE Main
INCLUDES Cell
VARIABLES xx
INVARIANT xx : 0..1
INITIALISATION xx := 0
OPERATIONS
    run = BEGIN SELECT xx = 1 THEN xx := 1 / xx END || put(xx) END;
    pick = BEGIN ANY vv WHERE vv : 1..xx THEN xx := vv / vv END || put(1) END;
    arm = xx := 1
END
