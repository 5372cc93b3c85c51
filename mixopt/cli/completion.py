"""Fits Hydra's tab completion, which knows no subcommands, to `mixopt`."""

import os
import re
import sys
from collections.abc import Collection

import typer

from mixopt.base import InputError

FLAGS = {"-sc", "--shell-completion"}


def complete(arguments: list[str], commands: Collection[str], hydra_commands: Collection[str]) -> None:
    """Answer one request, such as install=bash. The installed script asks with query=bash and COMP_LINE."""
    request = " ".join(each for each in arguments if each not in FLAGS)
    if not re.fullmatch(r"(install|uninstall|query)=(bash|zsh|fish)", request):
        raise InputError("--shell-completion: takes install=SHELL or uninstall=SHELL, for bash, zsh or fish.")
    if request.startswith("query"):
        arguments_so_far = os.environ.get("COMP_LINE", "").lstrip().partition(" ")[2]
        command, space, rest = arguments_so_far.lstrip().partition(" ")
        if not space:
            typer.echo("\n".join(name for name in commands if name.startswith(command)))
            return
        if command not in hydra_commands:
            return  # the shell offers file names
        os.environ["COMP_LINE"] = f"mixopt {rest.lstrip()}"
    from mixopt.config.hydra_adapter import argument_parser, run_hydra

    sys.argv = ["mixopt"]  # Hydra writes this name into the script
    run_hydra(argument_parser().parse_args([request, "-sc"]), lambda _: None)
