MACHINE Main
CONSTANTS aa, bb
PROPERTIES aa : 0..3 & bb : 0..3 & aa > 2 & bb > 2
VARIABLES xx
INVARIANT xx : 0..1
INITIALISATION xx := aa - bb
END
