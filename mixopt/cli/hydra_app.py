"""`optimize`, `simulate` and `check` as Hydra applications."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import hydra
from hydra._internal.utils import get_args_parser

from mixopt.base.errors import InputError
from mixopt.cli import sweeps
from mixopt.cli.job import Job
from mixopt.config import overrides as grammar
from mixopt.config.choices import CONF, GROUPS
from mixopt.config.compose import first_job, hydra_ready
from mixopt.config.validate import schema_keys

_WITH_VALUE = ("--cfg", "--package", "--config-path", "--config-name", "--config-dir", "--info", "--experimental-rerun")
_SHORT_WITH_VALUE = ("-c", "-p", "-cp", "-cn", "-cd", "-i")


def launch(command: str, arguments: list[str]) -> None:
    """Hand the command line to Hydra, whose parser wants the overrides first."""
    flags, typed = _separated(arguments)
    plot = "--plot" in flags
    if plot and command != "check":
        raise InputError(
            f"--plot: is not a flag of {command}. `mixopt check --plot` draws the set-up, and `mixopt plot` a run."
        )
    flags = [flag for flag in flags if flag != "--plot"]
    parser = get_args_parser()
    parser.prog = f"mixopt {command}"
    options = parser.parse_args(flags)
    _check_flags(options)
    sweeping = options.multirun or "hydra.mode=MULTIRUN" in typed
    if sweeping and any(grammar.key_of(each) == "hydra.run.dir" for each in typed):
        raise InputError("hydra.run.dir: a sweep would ignore it. Use hydra.sweep.dir.")
    overrides = [grammar.prepare(each, sweeping, "Add -m to sweep over them") for each in typed]
    if sweeping and (options.cfg or options.info):
        # Hydra shows one config at a time.
        flags = [flag for flag in flags if flag != "-m" and not flag.startswith("--m")]
        overrides = first_job(overrides, options.config_dir)
        sys.stdout.write("# The first job of the sweep\n")
    job = Job(command, plot=plot)
    with sweeps.watching(job) as sweep:
        run_hydra([parser.prog, *overrides, *flags], job)
    if sweep.folder:
        sys.exit(sweep.conclude())


def run_hydra(argv: list[str], job: Callable[[Any], float | None]) -> None:
    def task(composed: Any) -> float | None:
        return job(composed)

    sys.argv = argv
    os.environ["HYDRA_FULL_ERROR"] = "1"
    with hydra_ready():
        hydra.main(str(CONF), "config", "1.3")(task)()


def _separated(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The flags with their values, and the overrides."""
    flags = []
    typed = []
    pending = iter(arguments)
    for argument in pending:
        if argument.startswith("-"):
            if (key := grammar.key_of(argument.lstrip("-"))) in schema_keys() or key in GROUPS:
                raise InputError(f"{argument}: is a setting, so write {key}=VALUE.")
            flags.append(argument)
            if argument in _WITH_VALUE + _SHORT_WITH_VALUE and (value := next(pending, "")):
                flags.append(value)
        else:
            typed.append(argument)
    return flags, typed


def _check_flags(options: Namespace) -> None:
    if options.experimental_rerun is not None:
        raise InputError("--experimental-rerun: reads a pickle, which is unsafe. Use `mixopt resume`.")
    if options.shell_completion:
        raise InputError("--shell-completion: write it in full, or as -sc.")
    if options.resolve and not options.cfg:
        raise InputError("--resolve: only changes what --cfg shows. Add --cfg job.")
    for first, second in (("run", "multirun"), ("run", "cfg"), ("run", "info"), ("cfg", "info")):
        if getattr(options, first) and getattr(options, second):
            raise InputError(f"--{first}: cannot be combined with --{second}. Leave one out.")
