/* Visits each block of the line once, in no stated order. */
MACHINE block_iterator
SEES configuration
ABSTRACT_VARIABLES
    unvisited,
    visited
INVARIANT
    unvisited <: t_block &
    visited <: t_block &
    unvisited = t_block - visited
INITIALISATION
    unvisited := t_block ||
    visited := {}
OPERATIONS
    more <-- start_visit =
    BEGIN
        unvisited := t_block ||
        visited := {} ||
        more := bool(t_block /= {})
    END;

    more, block <-- visit_next =
    PRE
        unvisited /= {}
    THEN
        ANY chosen WHERE
            chosen : unvisited
        THEN
            unvisited := unvisited - {chosen} ||
            visited := visited \/ {chosen} ||
            more := bool(unvisited - {chosen} /= {}) ||
            block := chosen
        END
    END
END
