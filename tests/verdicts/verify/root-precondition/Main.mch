MACHINE Main
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS put(ii) = PRE ii : 0..9 & ii * ii < 17 THEN xx := ii END
END
