MACHINE Cell
OPERATIONS put(vv) = PRE vv : 0..2 THEN skip END
END
