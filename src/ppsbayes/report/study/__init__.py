"""A study's page, figures and terminal text."""
