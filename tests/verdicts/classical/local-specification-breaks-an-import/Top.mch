MACHINE Top
OPERATIONS
    op(nn) = PRE nn : 0..5 THEN skip END
END
