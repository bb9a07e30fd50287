MACHINE N
OPERATIONS rr <-- get(bb) = PRE bb : BOOL THEN IF bb = TRUE THEN rr := {1} ELSE rr := {} END END
END
