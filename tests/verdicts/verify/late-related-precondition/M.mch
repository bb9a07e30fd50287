MACHINE M
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS op(aa, bb) = PRE aa : 0..3 & bb = aa & 3 / bb > 0 & aa : 1..3 THEN xx := aa END
END
