/* A basic machine: the device that measures the distance travelled in one cycle. */
MACHINE Odometer
SEES Line
OPERATIONS
    o_dep <-- readDisplacement =
    BEGIN
        o_dep :: t_deplacement
    END
END
