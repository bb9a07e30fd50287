MACHINE Main
INCLUDES Gate, Signal
OPERATIONS
    look = ASSERT green = TRUE => open = FALSE THEN skip END
END
