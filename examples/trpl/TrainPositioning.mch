/* Train reference-point localisation (TRPL): where the train is after a displacement.
   A position is a segment and an abscissa on it. */
MACHINE TrainPositioning
SEES Line
DEFINITIONS
    Distance(seg, abscissa) == (seg * c_segment_length + abscissa);
    Position == Distance(v_segment, v_absOnSegment);
    PositionBefore == Distance(v_segment_before, v_absOnSegment_before)
CONCRETE_VARIABLES
    v_segment,
    v_absOnSegment,
    v_segment_before,
    v_absOnSegment_before,
    v_displacement,
    v_isSegmentFound
INVARIANT
    v_segment : t_segment &
    v_absOnSegment : t_abscisse &
    v_segment_before : t_segment &
    v_absOnSegment_before : t_abscisse &
    v_displacement : t_deplacement &
    v_isSegmentFound : BOOL &
    /* UnitReq1: the position moves in the line's direction. */
    PositionBefore <= Position &
    /* UnitReq2: it moves by the distance travelled. */
    (v_isSegmentFound = TRUE => Position = PositionBefore + v_displacement) &
    /* UnitReq3: it does not move when the train leaves the known segments. */
    (v_isSegmentFound = FALSE => Position = PositionBefore)
INITIALISATION
    v_segment := 1 ||
    v_absOnSegment := 0 ||
    v_segment_before := 1 ||
    v_absOnSegment_before := 0 ||
    v_displacement := 0 ||
    v_isSegmentFound := TRUE
OPERATIONS
    findLoc(i_seg, i_abs, i_dep) =
    PRE
        i_seg : t_segment &
        i_abs : t_abscisse &
        i_dep : t_deplacement
    THEN
        v_segment_before := i_seg ||
        v_absOnSegment_before := i_abs ||
        v_displacement := i_dep ||
        IF Distance(i_seg, i_abs) + i_dep <= Distance(c_nb_segments, c_segment_length) THEN
            v_isSegmentFound := TRUE ||
            v_segment, v_absOnSegment :(
                v_segment : t_segment &
                v_absOnSegment : t_abscisse &
                Position = Distance(i_seg, i_abs) + i_dep)
        ELSE
            v_isSegmentFound := FALSE ||
            v_segment := i_seg ||
            v_absOnSegment := i_abs
        END
    END;

    o_seg <-- readSegment =
    BEGIN
        o_seg := v_segment
    END;

    o_abs <-- readAbscissa =
    BEGIN
        o_abs := v_absOnSegment
    END
END
