MACHINE Mm
VARIABLES xx
INVARIANT xx <: 0..3
INITIALISATION xx := {}
OPERATIONS
op(aa) = PRE aa <: 0..2 & aa /= {} THEN xx := INTER(ii).(ii : aa | {ii, 2}) END
END
