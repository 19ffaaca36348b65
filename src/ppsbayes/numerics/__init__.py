"""Normal functions, random streams and diagnostics."""
