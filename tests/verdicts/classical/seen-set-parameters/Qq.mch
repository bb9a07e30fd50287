MACHINE Qq(SS)
OPERATIONS
    rr <-- nq = rr := card(SS)
END
