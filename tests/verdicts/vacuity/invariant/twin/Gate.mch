MACHINE Gate
CONSTANTS cap
PROPERTIES cap : 0..9
VARIABLES load
INVARIANT load : INTEGER & load > cap & load < 100
INITIALISATION load := 0
OPERATIONS
    add = load := 99
END
