MACHINE Lib
OPERATIONS rr <-- get(aa) = PRE aa : NAT & rr : INTEGER THEN rr := 1 END
END
