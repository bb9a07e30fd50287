MACHINE User
USES Cc
OPERATIONS rr <-- peek = rr := cc
END
