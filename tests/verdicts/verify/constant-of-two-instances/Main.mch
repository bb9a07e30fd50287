MACHINE Main
INCLUDES aa.Lib(1), bb.Lib(9)
END
