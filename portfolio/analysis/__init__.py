"""Why requests do not fit, what would cure it, and what failures cost."""
