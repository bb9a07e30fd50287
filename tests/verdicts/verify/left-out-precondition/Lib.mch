MACHINE Lib
OPERATIONS put(ii) = PRE ii : 0..3 & !ff.(ff : INTEGER --> INTEGER => ff(1) = ff(2)) THEN skip END
END
