"""[proof]: a shock that every device takes before shipping."""
