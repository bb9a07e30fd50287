MACHINE Main
CONSTANTS ff
PROPERTIES ff : 1..3 --> 0..1
OPERATIONS
    rr <-- run(ii) = PRE ii : 1..3 THEN rr := ff(ii) END
END
