MACHINE Mid
OPERATIONS rr <-- mid = rr :: 0..9
END
