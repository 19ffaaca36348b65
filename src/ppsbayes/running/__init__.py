"""The stages one after another: in memory, or from file to file."""
