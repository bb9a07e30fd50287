MACHINE Atp
SEES Ctx
VARIABLES speed
INVARIANT speed : 0..v_max
INITIALISATION speed := 0
OPERATIONS
    overspeed = speed := v_max
END
