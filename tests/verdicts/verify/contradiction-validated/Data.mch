MACHINE Data
CONCRETE_CONSTANTS aa, bb
PROPERTIES aa : 0..9 & bb : 0..9 & aa < bb & bb < aa
END
