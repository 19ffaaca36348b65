"""A checked survey: its design and outcomes, from arrays or from a table."""
