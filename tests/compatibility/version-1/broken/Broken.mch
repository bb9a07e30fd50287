MACHINE Broken
VARIABLES speed, speed
INVARIANT speed : NAT & sped < 10
INITIALISATION speed := 0
END
