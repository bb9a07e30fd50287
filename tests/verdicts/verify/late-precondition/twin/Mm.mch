MACHINE Mm
CONSTANTS tt PROPERTIES tt : 0..3 --> BOOL
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS
op(aa) = PRE aa : NAT & aa : dom(tt) & tt(aa) = TRUE THEN xx := aa END
END
