"""Simulation studies: the paper's Section 3, other settings, and real populations."""
