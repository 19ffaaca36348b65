"""Method `log`: sizes, shape and totals of a whole survey."""
