MACHINE Mm
VARIABLES xx
INVARIANT xx : 1..3 +-> 0..1
INITIALISATION xx := {}
OPERATIONS
op = xx := conc([{2 |-> 1}])
END
