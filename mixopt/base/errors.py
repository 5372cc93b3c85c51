"""The failures that mixopt explains, as opposed to its own bugs."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A key, value, file or folder is unusable. The message names it and says what to do."""


class ItemError(InputError):
    """An error in one item of a value. Its message starts with the item's place, such as [2], to follow the key."""


class RunError(RuntimeError):
    """Valid input could not be computed or stored. The message says why and what to change."""


class BeyondModel(RunError):
    """A control is beyond what a model can follow. A solver answers with a shorter step."""


class OutOfRoom(BeyondModel):
    """The model could follow the control, if it were allowed to grow larger."""


@contextmanager
def blaming(key: str, as_error: type[InputError] = InputError) -> Iterator[None]:
    """Put a key in front of any complaint about input."""
    try:
        yield
    except InputError as error:
        raise as_error(f"{key}{'' if isinstance(error, ItemError) else ': '}{error}") from None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or lists them all."""
    names = sorted(choices)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(names)}."
