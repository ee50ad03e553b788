"""The command line: thin, and the only part of this package that imports sim."""
