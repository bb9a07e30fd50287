/* A basic machine: the layout of the line. A block at an end of the line has no neighbour,
   border or exit detector on that side. */
MACHINE configuration
SETS
    t_block_i;
    t_border_i;
    t_exit_i
CONCRETE_CONSTANTS
    t_block,
    t_border,
    t_exit,
    cfg_block_count
ABSTRACT_CONSTANTS
    cfg_rank,
    cfg_block_up,
    cfg_block_down,
    cfg_border_up,
    cfg_border_down,
    cfg_exit_up,
    cfg_exit_down
PROPERTIES
    t_block <: t_block_i &
    t_border <: t_border_i &
    t_exit <: t_exit_i &
    cfg_block_count : 0..1000 &
    cfg_rank : t_block >->> 1..cfg_block_count &
    cfg_block_up : t_block +-> t_block &
    cfg_block_down : t_block +-> t_block &
    cfg_border_up : t_block +-> t_border &
    cfg_border_down : t_block +-> t_border &
    cfg_exit_up : t_block +-> t_exit &
    cfg_exit_down : t_block +-> t_exit
OPERATIONS
    block <-- get_block_of_rank(position) =
    PRE
        position : 1..cfg_block_count
    THEN
        block :(block : t_block & cfg_rank(block) = position)
    END;

    exists, found <-- get_block_up(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_block_up) THEN
            exists := TRUE ||
            found := cfg_block_up(block)
        ELSE
            exists := FALSE ||
            found :: t_block_i
        END
    END;

    exists, found <-- get_block_down(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_block_down) THEN
            exists := TRUE ||
            found := cfg_block_down(block)
        ELSE
            exists := FALSE ||
            found :: t_block_i
        END
    END;

    exists, found <-- get_border_up(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_border_up) THEN
            exists := TRUE ||
            found := cfg_border_up(block)
        ELSE
            exists := FALSE ||
            found :: t_border_i
        END
    END;

    exists, found <-- get_border_down(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_border_down) THEN
            exists := TRUE ||
            found := cfg_border_down(block)
        ELSE
            exists := FALSE ||
            found :: t_border_i
        END
    END;

    exists, found <-- get_exit_up(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_exit_up) THEN
            exists := TRUE ||
            found := cfg_exit_up(block)
        ELSE
            exists := FALSE ||
            found :: t_exit_i
        END
    END;

    exists, found <-- get_exit_down(block) =
    PRE
        block : t_block
    THEN
        IF block : dom(cfg_exit_down) THEN
            exists := TRUE ||
            found := cfg_exit_down(block)
        ELSE
            exists := FALSE ||
            found :: t_exit_i
        END
    END
END
