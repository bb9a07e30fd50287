/* The data of levels 3 and 4: a train moves no further than its movement authority limit, mal.
   Choice: one machine holds both ways to compute limits, and each level calls one of them. */
MACHINE Limited
SEES Line
VARIABLES position, mal
INVARIANT
    position : TRAIN +-> TRACK &
    mal : TRAIN +-> TRACK &
    dom(mal) <: dom(position) &
    /* No collision. */
    !(t1, t2).(t1 : dom(position) & t2 : dom(position) & t1 /= t2 => position(t1) /= position(t2)) &
    /* A limit lies behind every train ahead.
       Correction: the report's (7) ranges over all trains, also those that have no position or no limit. */
    !(t1, t2).(t1 : dom(mal) & t2 : dom(position) & position(t1) |-> position(t2) : behind =>
        mal(t1) |-> position(t2) : behind) &
    /* No train is past its limit. */
    !t1.(t1 : dom(mal) => position(t1) = mal(t1) or position(t1) |-> mal(t1) : behind)
INITIALISATION position := {} || mal := {}
OPERATIONS
    start_act(tt) =
    PRE tt : TRAIN & tt /: dom(position) & entry /: ran(position) THEN
        position(tt) := entry
    END;

    compute_l_act(tt) =
    PRE tt : TRAIN & tt : dom(position) THEN
        ANY mm WHERE
            mm : TRACK &
            (mm = position(tt) or position(tt) |-> mm : behind) &
            !t2.(t2 : dom(position) & position(tt) |-> position(t2) : behind => mm |-> position(t2) : behind)
        THEN
            mal(tt) := mm
        END
    END;

    compute_act =
    ANY limits WHERE
        limits : TRAIN +-> TRACK &
        dom(limits) = dom(position) &
        !t1.(t1 : dom(position) => position(t1) = limits(t1) or position(t1) |-> limits(t1) : behind) &
        !(t1, t2).(t1 : dom(position) & t2 : dom(position) & position(t1) |-> position(t2) : behind =>
            limits(t1) |-> position(t2) : behind)
    THEN
        mal := limits
    END;

    /* A train that is short of its limit advances. */
    movement_act(tt) =
    PRE tt : TRAIN & tt : dom(mal) THEN
        ANY pp WHERE
            pp : TRACK &
            (pp = mal(tt) or (position(tt) |-> pp : behind & pp |-> mal(tt) : behind))
        THEN
            position(tt) := pp
        END
    END;

    /* Correction: the report leaves this event as it was. The limit must go too, or a train that starts again has
       its old limit, which may lie beyond the trains now ahead of it. */
    stop_act(tt) =
    PRE tt : TRAIN THEN
        position := {tt} <<| position || mal := {tt} <<| mal
    END
END
