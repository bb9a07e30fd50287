MACHINE Pair(SS, pp)
CONSTRAINTS pp : SS
OPERATIONS
    oo <-- get = oo :: struct(fa : SS, fb : SS)
END
