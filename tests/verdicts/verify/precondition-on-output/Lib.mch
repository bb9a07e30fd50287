MACHINE Lib
OPERATIONS rr <-- get(aa) = PRE aa : NAT & rr : NAT & (aa > 0 or rr < 0) THEN rr := 1 END
END
