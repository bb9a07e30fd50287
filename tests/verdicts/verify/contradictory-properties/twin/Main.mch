MACHINE Main
CONCRETE_CONSTANTS aa, bb
PROPERTIES aa : 0..9 & bb : 0..9 & aa <= bb & bb <= aa
VARIABLES xx
INVARIANT xx : 0..9 & xx = bb
INITIALISATION xx := aa
END
