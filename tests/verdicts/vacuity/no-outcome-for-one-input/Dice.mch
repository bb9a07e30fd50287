MACHINE Dice
OPERATIONS
    rr <-- pick(nn) = PRE nn : 0..6 THEN rr :: 1..nn END
END
