"""Work in blocks, shared among the MPI ranks, with its progress and checkpoints."""
