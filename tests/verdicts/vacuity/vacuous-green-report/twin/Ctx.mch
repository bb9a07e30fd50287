MACHINE Ctx
CONCRETE_CONSTANTS v_max, v_shunt, t_react
PROPERTIES v_max : 1..160 & t_react : 1..5 & v_shunt : NAT & v_shunt > 20 & v_shunt < v_max
END
