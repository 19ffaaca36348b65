"""Measuring populations, whatever drew them."""
