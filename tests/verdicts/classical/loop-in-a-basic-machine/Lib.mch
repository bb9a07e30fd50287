MACHINE Lib
OPERATIONS
    rr <-- count(go) = PRE go : BOOL THEN rr := 0; IF go = TRUE THEN WHILE rr < 1 DO rr := rr + 1 INVARIANT rr : 0..1 VARIANT 1 - rr END END END
END
