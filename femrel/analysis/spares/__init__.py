"""[repair], and the risk against the number of spares."""
