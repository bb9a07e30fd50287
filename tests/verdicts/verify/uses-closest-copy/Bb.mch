MACHINE Bb
INCLUDES Cc, User
OPERATIONS poke = setc(7);
  rr <-- get = rr <-- peek
END
