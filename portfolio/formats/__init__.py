"""Files in and out: the only code that sees raw input."""
