MACHINE Kk(nn)
CONSTRAINTS nn : 1..9
VARIABLES xx
INVARIANT xx : 0..9 & xx <= nn
INITIALISATION xx :: 0..nn
OPERATIONS rr <-- op = rr := xx
END
