"""Holds a ppsbayes process still at a chosen point, so that a test can kill it there whatever the machine's speed.

The first process about to give a file a name that ends in HOLD_BEFORE writes its id to HOLD_MARKER, and waits.
"""

import os
import sys
import time


def hold(event, arguments):
    if event == "os.rename" and os.fspath(arguments[1]).endswith(os.environ["HOLD_BEFORE"]):
        try:
            os.symlink(f"{os.getpid()} {os.environ.get('SLURM_JOB_ID', 0)}", os.environ["HOLD_MARKER"])
        except FileExistsError:
            return
        time.sleep(900)
        os._exit(1)


if "HOLD_BEFORE" in os.environ:
    sys.addaudithook(hold)
