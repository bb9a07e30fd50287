/* The line: a row of segments of equal length, travelled in one direction. */
MACHINE Line
CONCRETE_CONSTANTS
    c_nb_segments,
    c_segment_length,
    c_max_dep,
    t_segment,
    t_abscisse,
    t_deplacement
PROPERTIES
    c_nb_segments : NAT1 &
    c_segment_length : NAT1 &
    c_max_dep : NAT &
    c_nb_segments = 12 &
    c_segment_length = 100 &
    c_max_dep = 350 &
    t_segment = 1..c_nb_segments &
    t_abscisse = 0..c_segment_length &
    t_deplacement = 0..c_max_dep
END
