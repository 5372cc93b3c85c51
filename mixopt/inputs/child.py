"""Keeps a compiled reader's crashes and printing away from the user."""

import faulthandler
import os
import pickle
import signal
import warnings
from collections.abc import Callable

from mixopt.base import InputError
from mixopt.inputs.contents import Contents

# A damaged file can keep a reader busy for ever.
CPU_SECONDS = 120


def in_child(read: Callable[[], Contents]) -> Contents:
    """Read in a bare fork, which a daemon process may start too."""
    source, sink = os.pipe()
    child = os.fork()
    if not child:
        try:
            os.close(source)
            signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
            faulthandler.disable()
            warnings.simplefilter("ignore")
            for stream in 1, 2:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with open(sink, "wb") as pipe:
                pickle.dump(_attempt(read), pipe)
        finally:
            os._exit(0)
    os.close(sink)
    try:
        with open(source, "rb") as pipe:
            outcome = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        outcome = _damaged("its reader crashed, or ran out of time or memory")
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _attempt(read: Callable[[], Contents]) -> Contents | InputError:
    try:
        return read()
    except InputError as error:
        return error
    except Exception as error:  # the libraries report damage with errors of any kind
        return _damaged(str(error))


def _damaged(cause: str) -> InputError:
    return InputError(
        f"is damaged or incomplete ({cause[:300]}). Copy or write it again, with any files that it names."
    )
