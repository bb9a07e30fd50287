MACHINE Main
SETS ASPECT = {red, green}
OPERATIONS
    rr <-- aspect = rr :: ASPECT
END
