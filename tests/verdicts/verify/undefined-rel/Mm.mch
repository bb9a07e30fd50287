MACHINE Mm
VARIABLES xx
INVARIANT xx : 0..1 <-> 0..1
INITIALISATION xx := {}
OPERATIONS
op = xx := rel({0 |-> {0}, 0 |-> {1}})
END
