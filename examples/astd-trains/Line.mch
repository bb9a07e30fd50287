/* One track, on which all trains run the same way, after "Specifying a train system using ASTD and the B method"
   by Thomas Fayolle. The report's figures of the diagrams were not at hand, so each level is rebuilt from its prose.
   "Choice" marks what the prose leaves open, and "Correction" where the example departs from it. */
MACHINE Line
SETS
    TRACK;
    TRAIN
CONSTANTS
    /* `pp |-> qq : behind` if a train passes pp before qq. It is a strict total order. */
    behind,
    /* Where trains enter. */
    entry
PROPERTIES
    behind : TRACK <-> TRACK &
    entry : TRACK &
    !pp.(pp : TRACK => pp |-> pp /: behind) &
    !(pp, qq, rr).(pp |-> qq : behind & qq |-> rr : behind => pp |-> rr : behind) &
    !(pp, qq).(pp : TRACK & qq : TRACK & pp /= qq => pp |-> qq : behind or qq |-> pp : behind) &
    !pp.(pp : TRACK & pp /= entry => entry |-> pp : behind)
END
