"""What makes a value or a network valid. Files and objects built in Python pass the same checks."""
