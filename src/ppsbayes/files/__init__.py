"""Users' tables in; HDF5 out and back in."""
