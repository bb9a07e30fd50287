MACHINE Signal
USES Gate
VARIABLES locked, danger
INVARIANT locked : BOOL & danger : BOOL & danger = FALSE & (locked = TRUE => open = FALSE)
INITIALISATION locked, danger := FALSE, FALSE
OPERATIONS
    lock = PRE open = FALSE THEN locked := TRUE END;
    pass = PRE locked = TRUE THEN danger := open END
END
