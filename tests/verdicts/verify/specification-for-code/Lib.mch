MACHINE Lib
OPERATIONS rr <-- get = rr :: 0..9
END
