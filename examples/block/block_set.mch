/* A set of blocks, full or empty at the start. */
MACHINE block_set(starts_full)
CONSTRAINTS starts_full : BOOL
SEES configuration
ABSTRACT_VARIABLES members
INVARIANT members <: t_block
INITIALISATION
    IF starts_full = TRUE THEN
        members := t_block
    ELSE
        members := {}
    END
OPERATIONS
    add(block) =
    PRE
        block : t_block
    THEN
        members := members \/ {block}
    END;

    remove(block) =
    PRE
        block : t_block
    THEN
        members := members - {block}
    END;

    answer <-- has(block) =
    PRE
        block : t_block
    THEN
        answer := bool(block : members)
    END
END
