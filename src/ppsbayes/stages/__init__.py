"""chain → weights → resample. Each works on records; `running` chains them, and `summary` takes their posteriors."""
