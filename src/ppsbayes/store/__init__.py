"""Our own files: HDF5, checkpoints and migrations, and the records that they hold."""
