MACHINE Utils
ABSTRACT_VARIABLES sum
INVARIANT sum : NAT
INITIALISATION sum := 0
OPERATIONS
    rr <-- minimum(aa, bb) =
    PRE aa : NAT & bb : NAT THEN
        rr := min({aa, bb})
    END;

    /* Adds 1 and 2. The sum stops at 3000 or so, since one that grew for ever would overflow. */
    computeSum =
    IF sum < 3000 THEN
        sum := sum + 3
    END;

    rr <-- readVar =
    BEGIN
        rr := sum
    END
END
