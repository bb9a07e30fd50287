MACHINE Main
CONSTANTS nxt
PROPERTIES nxt = %ii.(ii : 0..9 | ii + 1)
VARIABLES nn
INVARIANT nn : 0..9 & nn |-> nn + 1 : nxt
INITIALISATION nn := 0
END
