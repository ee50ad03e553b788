"""Experiments: scenarios times seeds times algorithms, with their summary and plots."""
