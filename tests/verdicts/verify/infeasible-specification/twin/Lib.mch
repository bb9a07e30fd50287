MACHINE Lib
OPERATIONS rr <-- get = rr :(rr : 0..3 & rr * rr = 4)
END
