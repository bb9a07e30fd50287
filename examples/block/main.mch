/* The root of the Block project: execute_cycle runs at a regular pace. The data of the
   machines below are named again here, so that the safety property can be stated at the top. */
MACHINE main
SETS
    t_block_i;
    t_border_i
CONCRETE_CONSTANTS
    t_block,
    t_border
ABSTRACT_CONSTANTS
    cfg_border_up,
    cfg_border_down
PROPERTIES
    t_block <: t_block_i &
    t_border <: t_border_i &
    cfg_border_up : t_block +-> t_border &
    cfg_border_down : t_block +-> t_border
ABSTRACT_VARIABLES
    occupied_trackside_detectors,
    occupied_border_detectors,
    occupied_blocks
INVARIANT
    occupied_trackside_detectors <: t_block &
    occupied_border_detectors <: t_border &
    occupied_blocks <: t_block &
    /* Property 1: a block is occupied if its trackside detector is, or one of its border detectors. */
    occupied_trackside_detectors <: occupied_blocks &
    (cfg_border_up \/ cfg_border_down)~[occupied_border_detectors] <: occupied_blocks
INITIALISATION
    occupied_trackside_detectors := t_block ||
    occupied_border_detectors := t_border ||
    occupied_blocks := t_block
OPERATIONS
    execute_cycle =
    BEGIN
        occupied_trackside_detectors, occupied_border_detectors, occupied_blocks :(
            occupied_trackside_detectors <: t_block &
            occupied_border_detectors <: t_border &
            occupied_blocks <: t_block &
            occupied_trackside_detectors <: occupied_blocks &
            (cfg_border_up \/ cfg_border_down)~[occupied_border_detectors] <: occupied_blocks)
    END
END
