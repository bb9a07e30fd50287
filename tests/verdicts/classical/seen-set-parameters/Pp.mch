MACHINE Pp(SS)
OPERATIONS
    rr <-- np = rr := card(SS)
END
