MACHINE Main
CONCRETE_VARIABLES table
INVARIANT table : 0..3 --> 0..3
INITIALISATION table := (0..3) * {0}
OPERATIONS
    run = table := (0..3) * {0}
END
