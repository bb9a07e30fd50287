MACHINE Mm
VARIABLES xx
INVARIANT xx : 0..1 <-> struct(aa : BOOL, bb : 0..1)
INITIALISATION xx := {0} * {rec(aa : TRUE, bb : 0), rec(aa : TRUE, bb : 1)}
OPERATIONS
op = xx(0)'aa := FALSE
END
