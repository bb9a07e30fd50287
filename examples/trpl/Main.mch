/* The root: doLoc runs once a cycle. */
MACHINE Main
OPERATIONS
    doLoc = skip
END
