"""`doctor`."""


def doctor() -> None:
    """Report the MPI library, launcher, ranks and hosts, and what is wrong."""
    raise NotImplementedError
