/* The smallest project with a call, a loop and a conditional. `balise translate Main_i.imp` shows each in HLL. */
MACHINE Main
OPERATIONS
    step = skip
END
