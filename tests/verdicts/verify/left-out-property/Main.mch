MACHINE Main
CONCRETE_CONSTANTS kk
PROPERTIES kk : 0..3 & !ff.(ff : INTEGER --> INTEGER => ff(kk) = ff(2))
END
