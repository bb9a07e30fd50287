MACHINE Main
INCLUDES Pair
OPERATIONS
    run = PRE aa = 0 & bb = 0 THEN seta || setb END
END
