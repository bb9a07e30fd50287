MACHINE Locks
VARIABLES locked
INVARIANT locked : BOOL
INITIALISATION locked := TRUE
OPERATIONS
    unlock_act = BEGIN locked := FALSE END;
    push_act = PRE locked = FALSE THEN locked := TRUE END
END
