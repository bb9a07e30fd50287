MACHINE Bb
SETS SS
VARIABLES rr
INVARIANT rr : SS <-> SS & card(closure(rr)) = card(SS)
INITIALISATION rr := {}
END
