MACHINE M
CONSTANTS aa, bb
PROPERTIES aa : 0..3 & bb = aa & aa : 1..3 & 3 / bb > 0
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS op = xx := aa
END
