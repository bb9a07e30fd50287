MACHINE Main
VARIABLES ss
INVARIANT ss <: 0..3
INITIALISATION ss := {}
OPERATIONS add(ii) = PRE ii : 0..3 THEN ss := ss \/ {ii} END
END
