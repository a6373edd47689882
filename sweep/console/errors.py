"""What the user is told when something is wrong."""

import warnings
from collections.abc import Callable
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the mend."""


class StudyWarning(UserWarning):
    """A result that is computed, but may not be what the user wants."""


def warn(message: str) -> None:
    """Issue a `StudyWarning`; a command prints it as one line."""
    warnings.warn(message, StudyWarning, stacklevel=2)


def noting_warnings(function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """The function's result, and the text of its `StudyWarning`s, which are held back."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = function(*arguments)
    for warning in caught:
        if warning.category is not StudyWarning:
            warnings.warn(warning.message, stacklevel=2)
    return result, [str(warning.message) for warning in caught if warning.category is StudyWarning]
