MACHINE Lib(ITEM)
VARIABLES cur
INVARIANT cur : ITEM
INITIALISATION cur :: ITEM
OPERATIONS
    move = ANY aa, bb WHERE aa : ITEM & bb = aa & aa /= cur THEN cur := aa END
END
