/* Block occupancy as one step, known only by Property 1. */
MACHINE block_occupancy_seq
SEES configuration, inputs
DEFINITIONS "blocks.def"
ABSTRACT_VARIABLES
    occupied_blocks,
    tdl_alarm
INVARIANT
    occupied_blocks <: t_block &
    tdl_alarm <: t_block
INITIALISATION
    occupied_blocks := t_block ||
    tdl_alarm := t_block
OPERATIONS
    set_block_occupancy =
    BEGIN
        occupied_blocks, tdl_alarm :(
            occupied_blocks <: t_block &
            tdl_alarm <: t_block &
            /* Property 1 */
            !block.(block : t_block & block : Detected => block : occupied_blocks))
    END
END
