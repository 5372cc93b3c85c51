"""Fits Hydra's tab completion, which knows no subcommands, to `mixopt`."""

import os
import re

import typer

from mixopt.base.errors import InputError

FLAGS = "-sc", "--shell-completion"
_HYDRA_COMMANDS = "optimize", "simulate", "check"


def complete(requests: list[str], commands: list[str]) -> None:
    """Answer one request, such as install=bash. The installed script asks with query=bash and COMP_LINE."""
    if len(requests) != 1 or not re.fullmatch(r"(install|uninstall|query)=(bash|zsh|fish)", requests[0]):
        raise InputError("--shell-completion: takes install=SHELL or uninstall=SHELL, for bash, zsh or fish.")
    if requests[0].startswith("query"):
        words = re.split(r"\s+", os.environ.get("COMP_LINE", "").lstrip(), maxsplit=2)
        if len(words) < 3:
            begun = words[1] if len(words) == 2 else ""
            typer.echo("\n".join(name for name in commands if name.startswith(begun)))
            return
        _, command, rest = words
        if command not in _HYDRA_COMMANDS:
            return  # the shell offers file names
        os.environ["COMP_LINE"] = f"mixopt {rest}"
    from mixopt.cli.hydra_app import run_hydra

    run_hydra(["mixopt", *requests, "--shell-completion"], lambda _: None)
