/* The six steps of block occupancy and of the trackside detector loss (TDL) alarm, on the whole line. */
MACHINE block_occupancy
SEES configuration, inputs
DEFINITIONS "blocks.def"
ABSTRACT_VARIABLES
    occupied_blocks,
    masked_blocks,
    tdl_alarm
INVARIANT
    occupied_blocks <: t_block &
    masked_blocks <: t_block &
    tdl_alarm <: t_block
INITIALISATION
    occupied_blocks := t_block ||
    masked_blocks := {} ||
    tdl_alarm := t_block
OPERATIONS
    unmask_blocks =
    BEGIN
        masked_blocks := masked_blocks - ToUnmask
    END;

    release_tdl_alarm =
    IF cc_tdl_acknowledge = TRUE THEN
        tdl_alarm := {}
    END;

    set_tdl_alarm =
    BEGIN
        tdl_alarm := tdl_alarm \/ ToAlarm
    END;

    mask_blocks =
    BEGIN
        masked_blocks := masked_blocks \/ ToMask
    END;

    release_blocks =
    BEGIN
        occupied_blocks := occupied_blocks - ToRelease
    END;

    occupy_blocks =
    BEGIN
        occupied_blocks := occupied_blocks \/ Detected
    END
END
