//! A cyclic B program for the benchmark: a ring of blocks kept in arrays, with a 32-bit count and a
//! loop over the blocks.

use std::path::Path;

use anyhow::Result;

const MACHINE: &str = "\
MACHINE Ring
OPERATIONS
  safe <-- cycle(moving, hold) =
  PRE moving : NAT & moving <= LAST & hold : BOOL THEN safe := TRUE END
END
";

/// At each cycle one train may move on, and the signals are set for the next. `safe` says that no
/// train is lost.
const IMPLEMENTATION: &str = "\
IMPLEMENTATION Ring_i
REFINES Ring
CONCRETE_VARIABLES trains, clear, moves
INVARIANT
  trains : 0..LAST --> 0..3 & clear : 0..LAST --> BOOL & moves : NAT &
  !bb.(bb : 0..LAST => trains(bb) <= 1)
INITIALISATION
  trains := (0..LAST) * {0};
  trains(0) := 1;
  trains(2) := 1;
  clear := (0..LAST) * {FALSE};
  moves := 0
OPERATIONS
  safe <-- cycle(moving, hold) =
  VAR ahead, here, there, open, ii, total IN
    ahead := (moving + 1) mod (LAST + 1);
    here := trains(moving);
    there := trains(ahead);
    open := clear(moving);
    IF hold = FALSE & open = TRUE & here > 0 & there < 3 THEN
      trains(moving) := here - 1;
      trains(ahead) := there + 1;
      IF moves < MAXINT THEN moves := moves + 1 END
    END;
    ii := 0;
    total := 0;
    WHILE ii <= LAST DO
      ahead := (ii + 1) mod (LAST + 1);
      IF ii = FAULTY THEN ahead := 1 END;
      there := trains(ahead);
      clear(ii) := bool(there = 0);
      here := trains(ii);
      total := total + here;
      ii := ii + 1
    INVARIANT ii : 0..LAST + 1
    VARIANT LAST + 1 - ii
    END;
    safe := bool(total = 2)
  END
END
";

/// With the fault, the last signal looks at the wrong block.
pub fn write(folder: &Path, size: usize, fault: bool) -> Result<&'static str> {
    let faulty = if fault { size - 1 } else { size };
    for (name, text) in [("Ring.mch", MACHINE), ("Ring_i.imp", IMPLEMENTATION)] {
        let text =
            text.replace("LAST", &(size - 1).to_string()).replace("FAULTY", &faulty.to_string());
        std::fs::write(folder.join(name), text)?;
    }
    Ok("Ring_i.imp")
}
