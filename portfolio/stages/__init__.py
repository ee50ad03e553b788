"""One module a stage, all behind one protocol."""
