"""Speed and memory, as ratios measured in one run, and known weak spots: python -m benchmarks [PART ...]."""
