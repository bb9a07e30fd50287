MACHINE Mm
CONSTANTS tt PROPERTIES tt : 0..3 --> BOOL
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS
op(aa) = PRE aa : NAT & tt(aa) = TRUE & aa : dom(tt) THEN xx := aa END
END
