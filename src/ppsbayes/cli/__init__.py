"""The `ppsbayes` command."""

import contextlib
import gc
import logging
import os
import sys
import traceback

from ppsbayes.cli.allocator import keep_freed_memory
from ppsbayes.cli.caches import settle_matplotlib
from ppsbayes.errors import InputError, RunError
from ppsbayes.parallel.ranks import Ranks, SharedError

_BAD_INPUT = 2
_FAILED = 1
_INTERRUPTED = 130
_OPEN_FILES = 2**16
_NEW_OBJECTS = 20_000  # between searches for cycles. At the usual 700, imports and rows set off hundreds


def main() -> None:
    # One thread a rank, whatever the scheduler has set: the ranks are the parallelism.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    if sys.argv[1:2] != ["run"]:  # each job settles it on its own node
        settle_matplotlib()
    _allow_many_open_files()
    keep_freed_memory()
    gc.set_threshold(_NEW_OBJECTS)
    code = _run(sys.argv[1:])
    gc.freeze()  # or Python would search all its libraries' objects for cycles as it leaves, for a third of a second
    sys.exit(code)


def _allow_many_open_files() -> None:
    """Combining strata holds every chain's file open."""
    with contextlib.suppress(ImportError, OSError, ValueError):  # Windows has no such limit, nor this module
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, _OPEN_FILES)), hard))


def _shares_work(arguments: list[str]) -> bool:
    """`doctor` must reach its report when MPI is broken, `run` leaves MPI to its jobs, and help needs none."""
    asks_for_help = not arguments or not {"--help", "-h", "--version"}.isdisjoint((arguments[0], arguments[-1]))
    return not asks_for_help and arguments[0] not in ("doctor", "init", "run")


def _run(arguments: list[str]) -> int:
    from ppsbayes.cli.app import run_command

    try:
        ranks = Ranks.launched() if _shares_work(arguments) else Ranks()
    except RunError as error:
        print(error, file=sys.stderr)
        return _BAD_INPUT
    _start_log(ranks)
    try:
        code = run_command(arguments or ["--help"], ranks)
    except SharedError as error:
        return _leave(str(error), _exit_code(error.cause), ranks, together=True)
    except (InputError, RunError) as error:
        return _leave(str(error), _exit_code(error), ranks, together=False)
    except MemoryError:
        return _leave("Out of memory. Ask for more, or run fewer ranks on a node.", _FAILED, ranks, together=False)
    except Exception:
        return _leave(traceback.format_exc(), _FAILED, ranks, together=False)
    if code == _INTERRUPTED:
        ranks.abort(code)
    return code if isinstance(code, int) else 0


def _exit_code(error: Exception) -> int:
    return _BAD_INPUT if isinstance(error, InputError) else _FAILED


def _leave(message: str, code: int, ranks: Ranks, together: bool) -> int:
    """An error that all ranks know is printed once. Any other stops them all, or they would wait for ever."""
    if together or ranks.all_fail_with(message):
        if ranks.is_root:
            print(message, file=sys.stderr, flush=True)
        ranks.barrier()
    else:
        print(f"Rank {ranks.rank}: {message}", file=sys.stderr, flush=True)
        ranks.abort(code)
    return code


def _start_log(ranks: Ranks) -> None:
    log = logging.getLogger("ppsbayes")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO if ranks.is_root else logging.WARNING)
