/* The six steps, on one block. */
MACHINE block_services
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
    unmask_block(block) =
    PRE
        block : t_block
    THEN
        masked_blocks := masked_blocks - ({block} /\ ToUnmask)
    END;

    release_block_alarm(block) =
    PRE
        block : t_block
    THEN
        tdl_alarm := tdl_alarm - {block}
    END;

    set_block_alarm(block) =
    PRE
        block : t_block
    THEN
        tdl_alarm := tdl_alarm \/ ({block} /\ ToAlarm)
    END;

    mask_block(block) =
    PRE
        block : t_block
    THEN
        masked_blocks := masked_blocks \/ ({block} /\ ToMask)
    END;

    release_block(block) =
    PRE
        block : t_block
    THEN
        occupied_blocks := occupied_blocks - ({block} /\ ToRelease)
    END;

    occupy_block(block) =
    PRE
        block : t_block
    THEN
        occupied_blocks := occupied_blocks \/ ({block} /\ Detected)
    END
END
