"""[mission]: the risk from all the shocks of a service life. Start with compute.py."""
