MACHINE Main
SEES Cc
OPERATIONS
    run = setc(1)
END
