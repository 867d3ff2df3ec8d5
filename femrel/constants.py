"""Physical constants that several packages share. All are exact, by the definitions of the SI."""

STANDARD_GRAVITY_M_S2 = 9.80665
ZERO_CELSIUS_K = 273.15
# Boltzmann's constant in J/K, over the elementary charge in C.
BOLTZMANN_EV_PER_K = 1.380649e-23 / 1.602176634e-19
