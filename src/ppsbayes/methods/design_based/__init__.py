"""The design-based comparators: Horvitz-Thompson, Hájek and GREG, with the variances of R's survey package."""

from ppsbayes.methods.design_based.audit import book_total, stringer_bound
from ppsbayes.methods.design_based.domains import domain_table, ratio_table
from ppsbayes.methods.design_based.estimates import (
    DESIGN_METHODS,
    Estimate,
    design_estimates,
    design_table,
    design_totals,
)

__all__ = [
    "DESIGN_METHODS",
    "Estimate",
    "book_total",
    "design_estimates",
    "design_table",
    "design_totals",
    "domain_table",
    "ratio_table",
    "stringer_bound",
]
