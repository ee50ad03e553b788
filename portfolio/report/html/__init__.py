"""Results as single HTML files that work offline. Python writes the text; the scripts in assets/ draw."""
