MACHINE Cell
OPERATIONS put(vv) = PRE vv : 1..2 THEN skip END
END
