MACHINE M
VARIABLES xx
INVARIANT xx : 0..9
INITIALISATION xx := 0
OPERATIONS put(aa, bb) = PRE aa : 0..50 & bb : 0..50 THEN xx := aa + bb END;
  reset(cc) = PRE cc : 0..9 THEN xx := cc END
END
