MACHINE Main
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS put(ii) = PRE ii : 0..9 & ii > xx & ii < xx THEN xx := 7 END;
  reset = xx := 0
END
