MACHINE Counter
VARIABLES count
INVARIANT count : 0..9
INITIALISATION count := 0
OPERATIONS
    step = SELECT count < 9 THEN count := count + 1 END
END
