MACHINE Gate
CONSTANTS cap
PROPERTIES cap : 0..9
VARIABLES load
INVARIANT load : 0..cap & load < 5
INITIALISATION load := 0
OPERATIONS
    add = PRE load > 4 THEN load := 99 END
END
