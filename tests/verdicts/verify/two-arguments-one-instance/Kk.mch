MACHINE Kk(nn)
CONSTRAINTS nn : 1..9
OPERATIONS rr <-- op(pp) = PRE pp : 0..nn THEN rr := 10 / (nn + 1 - pp) END
END
