"""The paper's model, ν = β0 + β1·y + ε with lognormal y, and its two methods: `paper` and `linear`."""
