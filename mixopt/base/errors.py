"""The failures that mixopt explains, as opposed to its own bugs."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A key, value, file or folder is unusable. The message names it and says what to do."""


class RunError(RuntimeError):
    """Valid input could not be computed or stored. The message says why and what to change."""


class BeyondModel(RunError):
    """A control is beyond what a model can follow. A solver answers with a shorter step."""


class OutOfRoom(BeyondModel):
    """The model could follow the control, if it were allowed to grow larger."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or lists them all."""
    names = sorted(choices)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(names)}."
