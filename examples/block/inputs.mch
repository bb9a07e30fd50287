/* A basic machine: what the trackside equipment and the control centre sent for this cycle. */
MACHINE inputs
SEES configuration
ABSTRACT_VARIABLES
    occupied_trackside_detectors,
    occupied_border_detectors,
    occupied_exit_detectors,
    occupied_exit_detectors_prev,
    cc_init,
    cc_tdl_acknowledge
INVARIANT
    occupied_trackside_detectors <: t_block &
    occupied_border_detectors <: t_border &
    occupied_exit_detectors <: t_exit &
    occupied_exit_detectors_prev <: t_exit &
    cc_init <: t_block &
    cc_tdl_acknowledge : BOOL
INITIALISATION
    occupied_trackside_detectors := t_block ||
    occupied_border_detectors := t_border ||
    occupied_exit_detectors := t_exit ||
    occupied_exit_detectors_prev := t_exit ||
    cc_init := {} ||
    cc_tdl_acknowledge := FALSE
OPERATIONS
    read_inputs =
    BEGIN
        occupied_trackside_detectors :: POW(t_block) ||
        occupied_border_detectors :: POW(t_border) ||
        occupied_exit_detectors :: POW(t_exit) ||
        cc_init :: POW(t_block) ||
        cc_tdl_acknowledge :: BOOL
    END;

    save_inputs_prev =
    BEGIN
        occupied_exit_detectors_prev := occupied_exit_detectors
    END;

    answer <-- is_trackside_occupied(block) =
    PRE
        block : t_block
    THEN
        answer := bool(block : occupied_trackside_detectors)
    END;

    answer <-- is_border_occupied(border) =
    PRE
        border : t_border
    THEN
        answer := bool(border : occupied_border_detectors)
    END;

    answer <-- is_exit_released(exit) =
    PRE
        exit : t_exit
    THEN
        answer := bool(exit : occupied_exit_detectors_prev - occupied_exit_detectors)
    END;

    answer <-- is_initialised(block) =
    PRE
        block : t_block
    THEN
        answer := bool(block : cc_init)
    END;

    answer <-- is_alarm_acknowledged =
    BEGIN
        answer := cc_tdl_acknowledge
    END
END
