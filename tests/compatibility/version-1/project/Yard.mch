MACHINE Yard
SETS Aspect = {stop, proceed}
CONCRETE_VARIABLES wagons, signal, busy
INVARIANT wagons : 0..3 & signal : Aspect & busy : 0..1 --> BOOL
INITIALISATION wagons := 0 || signal := stop || busy := (0..1) * {FALSE}
OPERATIONS
    full <-- admit(track) =
    PRE track : 0..1 THEN
        wagons :: 0..3 || signal :: Aspect || busy :: 0..1 --> BOOL || full :: BOOL
    END;

    clear = BEGIN wagons := 0 || signal := stop END
END
