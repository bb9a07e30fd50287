MACHINE Main
SEES Small, Copy
ASSERTIONS card({xx | xx : all}) = 2
END
