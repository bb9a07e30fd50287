MACHINE Main
INCLUDES aa.Lib(1), bb.Lib(5)
VARIABLES xx
INVARIANT xx : 0..1
INITIALISATION xx := 0
OPERATIONS
    run = xx <-- bb.get
END
