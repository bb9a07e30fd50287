MACHINE Counter
VARIABLES axles
INVARIANT axles : 0..8
INITIALISATION axles := 0
OPERATIONS
    enter = PRE axles < 8 THEN axles := axles + 1 END
END
