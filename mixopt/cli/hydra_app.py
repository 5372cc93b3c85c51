"""`optimize`, `simulate` and `check` as Hydra applications."""

import sys
from argparse import Namespace

from mixopt.base import InputError
from mixopt.cli import sweeps
from mixopt.cli.job import Job
from mixopt.config import schema_keys
from mixopt.config.choices import GROUPS
from mixopt.config.hydra_adapter import argument_parser, run_hydra
from mixopt.config.overrides import key_of, prepare
from mixopt.config.sweep_jobs import first_job


def launch(command: str, arguments: list[str]) -> None:
    """Check the command line, and hand it to Hydra."""
    job = Job(command, plot="--plot" in arguments)
    if job.plot and command != "check":
        raise InputError(
            f"--plot: is not a flag of {command}. `mixopt check --plot` draws the set-up, and `mixopt plot` a run."
        )
    options = _options(command, [each for each in arguments if each != "--plot"])
    typed = options.overrides
    sweeping = options.multirun or "hydra.mode=MULTIRUN" in typed
    if sweeping and "hydra.run.dir" in map(key_of, typed):
        raise InputError("hydra.run.dir: a sweep would ignore it. Use hydra.sweep.dir.")
    options.overrides = [prepare(each, sweeping, "Add -m to sweep over them") for each in typed]
    if sweeping and (options.cfg or options.info):
        # Hydra shows one config at a time.
        options.multirun = False
        options.overrides = first_job(options.overrides, options.config_dir)
        sys.stdout.write("# The first job of the sweep\n")
    with sweeps.watching(job):
        run_hydra(options, job)


def _options(command: str, arguments: list[str]) -> Namespace:
    """Hydra's flags and overrides, which may come in any order."""
    for argument in arguments:
        key = key_of(argument.lstrip("-"))
        if argument.startswith("-") and (key in schema_keys() or key in GROUPS):
            raise InputError(f"{argument}: is a setting, so write {key}=VALUE.")
    parser = argument_parser()
    parser.prog = f"mixopt {command}"
    options = parser.parse_intermixed_args(arguments)
    if options.experimental_rerun is not None:
        raise InputError("--experimental-rerun: reads a pickle, which is unsafe. Use `mixopt resume`.")
    if options.shell_completion:
        raise InputError("--shell-completion: write it in full, or as -sc.")
    if options.resolve and not options.cfg:
        raise InputError("--resolve: only changes what --cfg shows. Add --cfg job.")
    for first, second in (("run", "multirun"), ("run", "cfg"), ("run", "info"), ("cfg", "info")):
        if getattr(options, first) and getattr(options, second):
            raise InputError(f"--{first}: cannot be combined with --{second}. Leave one out.")
    return options
