"""The rows of summary.csv, made from posteriors and judged. `stages/summarize.py` puts them together."""
