MACHINE Mm
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS
rr <-- op(aa) = PRE aa : 0..3 & rr : NAT & rr / aa >= 0 THEN rr := aa END
END
