MACHINE Kk(SS, aa, bb)
CONSTRAINTS aa : SS & bb /= aa
VARIABLES xx
INVARIANT xx : SS
INITIALISATION xx := aa
OPERATIONS
    put = xx := bb
END
