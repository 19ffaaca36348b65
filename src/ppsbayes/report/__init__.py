"""Results for people: the terminal, figures and HTML pages."""
