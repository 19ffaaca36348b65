"""chain → weights → resample → summarize. Each works on records; `on_disk` runs them from file to file."""
