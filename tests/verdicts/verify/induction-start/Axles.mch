MACHINE Axles
VARIABLES inside, room
INVARIANT inside : 0..2000000000 & room : 0..2000000000
INITIALISATION inside := 0 || room := 1999999999
OPERATIONS enter = IF inside < 2000000000 & room > 0 THEN inside := inside + 1 || room := room - 1 END
END
