MACHINE Main
OPERATIONS run(nn) = PRE nn : 0..4 THEN skip END
END
