"""Integer programs: the node-arc model, the solver process, and the ``mip`` stage."""
