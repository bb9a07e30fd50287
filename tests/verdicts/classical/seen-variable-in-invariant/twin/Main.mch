MACHINE Main
SEES Cc
VARIABLES copy
INVARIANT copy : 0..9 & copy = 9 & copy >= cc
INITIALISATION copy := 9
END
