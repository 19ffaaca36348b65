"""Bayesian inference for a finite population from a sample drawn with probability proportional to size."""

__version__ = "0.1.0"
