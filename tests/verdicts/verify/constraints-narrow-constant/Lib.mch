MACHINE Lib(pp)
CONSTRAINTS pp : NAT & pp = kk
SEES Kk
OPERATIONS no = skip
END
