MACHINE Detector
OPERATIONS
    seen <-- detect = seen :: BOOL
END
