MACHINE Kk(nn)
CONSTRAINTS nn : 1..9
OPERATIONS rr <-- op = rr := nn
END
