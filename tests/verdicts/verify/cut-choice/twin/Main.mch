MACHINE Main
VARIABLES ss
INVARIANT ss <: NAT & card(ss) <= 8
INITIALISATION ss := {}
OPERATIONS pick = ss :: POW(0..7)
END
