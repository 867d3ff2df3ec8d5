"""Physical constants that several packages share."""

STANDARD_GRAVITY_M_S2 = 9.80665
