MACHINE Main
INCLUDES Gate, Signal
PROMOTES clear
OPERATIONS
    raise = PRE green = FALSE THEN setgate(TRUE) END
END
