MACHINE Mm
VARIABLES xx
INVARIANT xx : 0..1 & !zz.(zz : 0..3 & zz > 0 & 6 / zz > 0 => zz >= xx)
INITIALISATION xx := 0
OPERATIONS
op = skip
END
