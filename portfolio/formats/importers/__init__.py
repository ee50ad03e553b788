"""Other tools' files: each reader fills a sketch, and the sketch becomes a topology."""
