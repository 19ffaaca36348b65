"""A list of the whole population, and the sample matched to it."""
