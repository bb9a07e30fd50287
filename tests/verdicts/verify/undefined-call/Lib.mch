MACHINE Lib
OPERATIONS put(ii) = PRE ii : 0..3 & 6 / ii < 7 THEN skip END
END
