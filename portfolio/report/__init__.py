"""Results for people: terminal summaries and HTML pages."""
