"""What the Snakefile asks of the package: the checked config, and each job's files, arguments and resources."""

import shlex
import sys
from pathlib import Path

_PACKAGED = Path(__file__).parents[1] / "project"
# A wheel carries the workflow's files; a checkout has them at its top.
PROJECT_FILES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3]
SNAKEFILE = str(PROJECT_FILES / "Snakefile")
# By this interpreter, so that no environment has to be activated.
COMMAND = shlex.join([sys.executable, "-m", "ppsbayes"])
