"""`optimize`, `simulate` and `check` as Hydra applications."""

import os
import sys
from typing import Any

import hydra

from mixopt.cli import sweeps
from mixopt.cli.job import Job
from mixopt.config import overrides as grammar
from mixopt.config.choices import CONF, GROUPS
from mixopt.config.compose import hydra_ready
from mixopt.config.validate import schema_keys
from mixopt.model.errors import InputError

_WITH_VALUE = ("--cfg", "--package", "--config-path", "--config-name", "--config-dir", "--info")
_SHORT_WITH_VALUE = ("-c", "-p", "-cp", "-cn", "-cd", "-i")


def launch(command: str, arguments: list[str]) -> None:
    """Hand the command line to Hydra, whose parser wants the overrides first."""
    flags, typed, pending = [], [], iter(arguments)
    for argument in pending:
        if argument.startswith("--experimental-rerun"):
            raise InputError("--experimental-rerun: reads a pickle, which is unsafe. Use `mixopt resume`.")
        if argument.startswith("-"):
            if (key := grammar.key_of(argument.lstrip("-"))) in schema_keys() or key in GROUPS:
                raise InputError(f"{argument}: is a setting, so write {key}=VALUE.")
            has_value = argument in _WITH_VALUE + _SHORT_WITH_VALUE
            flags += [argument, *([value] if has_value and (value := next(pending, "")) else [])]
        else:
            typed.append(argument)
    sweeping = bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))
    if sweeping and any(grammar.key_of(each) == "hydra.run.dir" for each in typed):
        raise InputError("hydra.run.dir: a sweep would ignore it. Use hydra.sweep.dir.")
    sys.argv = [f"mixopt {command}", *(grammar.prepare(each, sweeping) for each in typed), *flags]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    job = Job(command)

    def task(composed: Any) -> None:
        job(composed)

    with hydra_ready(), sweeps.watching(job) as sweep:
        hydra.main(str(CONF), "config", "1.3")(task)()
    if sweep.folder:
        sys.exit(sweep.conclude())
