"""Prints what one process sees of MPI. `ppsbayes doctor` runs it as a child, because a wrong MPI aborts or hangs."""

import json
import sys

from ppsbayes.parallel.ranks import Ranks, load_mpi

if __name__ == "__main__":
    sys.stdout.write(json.dumps({"places": Ranks(load_mpi().COMM_WORLD).places()}) + "\n")
