"""The errors that reach users as one message, without a traceback."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names it and says what to do."""


class RunError(RuntimeError):
    """The input was sound, but the run could not go on: a full disk, a faulty launcher, a chain that broke down."""
