MACHINE Main
OPERATIONS
    rr <-- run(ii) = PRE ii : NAT THEN rr := ii END
END
