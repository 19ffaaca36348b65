"""How the units were selected: their rows and ids, strata, domains and probabilities."""
