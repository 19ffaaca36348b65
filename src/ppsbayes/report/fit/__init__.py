"""A fit's page and terminal text."""
