"""The last stage: from posteriors to the rows of summary.csv, with comparators and diagnostics. See `summarize`."""
