"""What the units answered: values, labels, codes for no answer, and the kind of outcome."""
