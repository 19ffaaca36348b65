"""Method `log`: a density for log size, and a regression of log y on log size, for which selection is ignorable."""
