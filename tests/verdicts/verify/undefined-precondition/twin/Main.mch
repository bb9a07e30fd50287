MACHINE Main
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS put(ii) = PRE ii : 0..3 & ii /= 0 & 6 / ii > 2 THEN xx := ii END
END
