"""What the user is told when something is wrong."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the mend."""


class StudyWarning(UserWarning):
    """A result that is computed, but may not be what the user wants."""


def warn(message: str) -> None:
    """Issue a `StudyWarning`; a command prints it as one line."""
    warnings.warn(message, StudyWarning, stacklevel=2)
