/* The data of levels 1 and 2: a train moves to any place that is safe. The guards of the events are preconditions,
   which each diagram must establish. */
MACHINE Free
SEES Line
VARIABLES position
INVARIANT
    position : TRAIN +-> TRACK &
    /* No collision. */
    !(t1, t2).(t1 : dom(position) & t2 : dom(position) & t1 /= t2 => position(t1) /= position(t2))
INITIALISATION position := {}
OPERATIONS
    start_act(tt) =
    PRE tt : TRAIN & tt /: dom(position) & entry /: ran(position) THEN
        position(tt) := entry
    END;

    movement_act(tt) =
    PRE tt : TRAIN & tt : dom(position) THEN
        ANY pp WHERE
            pp : TRACK &
            (pp = position(tt) or position(tt) |-> pp : behind) &
            !t2.(t2 : dom(position) & position(tt) |-> position(t2) : behind => pp |-> position(t2) : behind)
        THEN
            /* Choice: that no train overtakes is a temporal property in the report, and an assertion here: the move
               keeps the trains that were behind this one behind it. Those ahead stay ahead by the choice of pp. */
            ASSERT !t2.(t2 : dom(position) & position(t2) |-> position(tt) : behind => position(t2) |-> pp : behind)
            THEN
                position(tt) := pp
            END
        END
    END;

    stop_act(tt) =
    PRE tt : TRAIN THEN
        position := {tt} <<| position
    END
END
