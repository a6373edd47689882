"""The warnings that a page opens with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sweep.console.errors import StudyWarning


@contextmanager
def noted() -> Iterator[list[str]]:
    """Hold back the `StudyWarning`s of a block. After it, the list has each message once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        yield messages
    for found in caught:
        if not issubclass(found.category, StudyWarning):
            warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
    ours = (str(found.message) for found in caught if issubclass(found.category, StudyWarning))
    messages += dict.fromkeys(ours)
