MACHINE Signal
USES Gate
VARIABLES green
INVARIANT green : BOOL & (green = TRUE => open = FALSE)
INITIALISATION green := FALSE
OPERATIONS
    clear = PRE open = FALSE THEN green := TRUE END
END
