MACHINE Main
VARIABLES ss
INVARIANT ss <: NAT & 20 /: ss
INITIALISATION ss := {}
OPERATIONS add(ii) = PRE ii : 0..20 THEN ss := ss \/ {ii} END
END
