"""From a part's chains to its populations and predictions, through a model that is built once."""
