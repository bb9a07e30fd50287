MACHINE Main
INCLUDES Gate, Signal
PROMOTES clear
OPERATIONS
    raise = setgate(TRUE)
END
