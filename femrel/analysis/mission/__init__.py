"""[mission]: the shocks of a service life."""
