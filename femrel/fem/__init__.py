"""A structure of plates and beams in; stress, modes and transients out. Units: µm, µN, MPa, kg, s."""
