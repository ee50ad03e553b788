"""The simulator, generators, tuning and experiments."""
