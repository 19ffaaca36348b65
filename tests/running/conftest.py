import pytest

pytest.register_assert_rewrite("processes", "small_runs", "scratch_slurm")


@pytest.fixture
def answer():
    """Of the small fit. Computing it first also compiles the kernels once, not on every rank."""
    from small_runs import small_answer

    return small_answer()


@pytest.fixture
def slurm():
    from scratch_slurm import scratch_slurm

    with scratch_slurm() as cluster:
        yield cluster
