MACHINE Main
VARIABLES xx
INVARIANT xx : 0..3
INITIALISATION xx := 0
OPERATIONS wrong = xx := 4;
  sound = xx := 3
END
