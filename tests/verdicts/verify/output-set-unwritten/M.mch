MACHINE M
INCLUDES N
VARIABLES xx, yy
INVARIANT xx <: 0..3 & yy : BOOL & (yy = TRUE => 2 /: xx)
INITIALISATION xx := {2} || yy := FALSE
OPERATIONS op(pp) = PRE pp : BOOL THEN xx <-- get(pp) || yy := TRUE END
END
