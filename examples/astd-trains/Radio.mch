/* The data of levels 5 and 6: the trains and the track controller each have a copy of positions and limits, and two
   events carry them across. The position on board is the true one. */
MACHINE Radio
SEES Line
VARIABLES board_position, board_mal, track_position, track_mal
INVARIANT
    board_position : TRAIN +-> TRACK &
    board_mal : TRAIN +-> TRACK &
    track_position : TRAIN +-> TRACK &
    track_mal : TRAIN +-> TRACK &
    dom(track_position) <: dom(board_position) &
    dom(track_mal) <: dom(board_position) &
    dom(board_mal) <: dom(track_mal) &
    /* No collision. */
    !(t1, t2).(t1 : dom(board_position) & t2 : dom(board_position) & t1 /= t2 =>
        board_position(t1) /= board_position(t2)) &
    /* A limit lies behind every train ahead, and no train is past its limit.
       Choice: these speak of the controller's limit. A train moves only while its own copy equals that. */
    !(t1, t2).(t1 : dom(track_mal) & t2 : dom(board_position) & board_position(t1) |-> board_position(t2) : behind =>
        track_mal(t1) |-> board_position(t2) : behind) &
    !t1.(t1 : dom(track_mal) => board_position(t1) = track_mal(t1) or board_position(t1) |-> track_mal(t1) : behind)
INITIALISATION board_position := {} || board_mal := {} || track_position := {} || track_mal := {}
OPERATIONS
    start_act(tt) =
    PRE tt : TRAIN & tt /: dom(board_position) & entry /: ran(board_position) THEN
        board_position(tt) := entry
    END;

    commBT_act(tt) =
    PRE tt : TRAIN & tt : dom(board_position) THEN
        track_position(tt) := board_position(tt)
    END;

    /* Choice: the report does not show this event at this level. Its guard says that every report has arrived. */
    compute_act =
    PRE !t1.(t1 : dom(board_position) => t1 : dom(track_position) & track_position(t1) = board_position(t1)) THEN
        ANY limits WHERE
            limits : TRAIN +-> TRACK &
            dom(limits) = dom(track_position) &
            !t1.(t1 : dom(track_position) =>
                track_position(t1) = limits(t1) or track_position(t1) |-> limits(t1) : behind) &
            !(t1, t2).(t1 : dom(track_position) & t2 : dom(track_position) &
                track_position(t1) |-> track_position(t2) : behind => limits(t1) |-> track_position(t2) : behind)
        THEN
            track_mal := limits
        END
    END;

    commTB_act(tt) =
    PRE tt : TRAIN & tt : dom(track_mal) THEN
        board_mal(tt) := track_mal(tt)
    END;

    movement_act(tt) =
    PRE tt : TRAIN & tt : dom(board_mal) & board_mal(tt) = track_mal(tt) THEN
        ANY pp WHERE
            pp : TRACK &
            (pp = board_mal(tt) or (board_position(tt) |-> pp : behind & pp |-> board_mal(tt) : behind))
        THEN
            board_position(tt) := pp
        END
    END;

    stop_act(tt) =
    PRE tt : TRAIN THEN
        board_position := {tt} <<| board_position ||
        board_mal := {tt} <<| board_mal ||
        track_position := {tt} <<| track_position ||
        track_mal := {tt} <<| track_mal
    END
END
