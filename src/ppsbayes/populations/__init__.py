"""Populations as weighted rows, and the quantities measured in them."""
