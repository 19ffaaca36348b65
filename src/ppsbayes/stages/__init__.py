"""chain → weights → resample → summarize. Each works on records, and `running` chains them."""
