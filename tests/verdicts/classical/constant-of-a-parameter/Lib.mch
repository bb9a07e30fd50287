MACHINE Lib(pp)
CONSTRAINTS pp : NAT
CONSTANTS cc
PROPERTIES cc = pp
OPERATIONS
    rr <-- get = rr := cc
END
