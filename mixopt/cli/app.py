"""The `mixopt` command. Each subcommand imports its work when called, so that help is instant."""

import atexit
import ctypes
import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

from mixopt.cli import completion

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_HYDRA_COMMANDS = {
    "optimize": "Design a stirring protocol.",
    "simulate": "Follow the interface under the guess, which is not rescaled.",
    "check": "Test a set-up in seconds, before a long run.",
}

Runs = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[RUN ...]", help="Run or sweep folders. Default: the latest run under outputs/."),
]
ImageFormats = Annotated[
    list[str] | None, typer.Option("--format", "-f", help="png (default), pdf or svg. Give several as png,pdf.")
]
Width = Annotated[
    str | None, typer.Option("--width", "-w", help="column (85 mm), page (175 mm), or a length such as 8.6cm or 3.4in.")
]
Styles = Annotated[
    list[str] | None, typer.Option("--style", "-s", help="A Matplotlib style's name or file. Repeat it for several.")
]


def _version(wanted: bool) -> None:
    if wanted:
        import mixopt

        typer.echo(f"mixopt {mixopt.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design stirring protocols for 2-D incompressible flows, and measure how well they mix.

    \b
    Start with:
      mixopt optimize experiment=cellular_const
      mixopt evaluate
      mixopt plot

    Exit codes: 0 done, 1 a failed run, 2 bad input, 130 interrupted.
    """


def _hydra_command(context: typer.Context) -> None:
    command = str(context.info_name)
    if completion.FLAGS & set(context.args):
        completion.complete(context.args, typer.main.get_group(app).commands, _HYDRA_COMMANDS)
    elif {"-h", "--help"} & set(context.args):
        from mixopt.cli.help import hydra_help

        typer.echo(hydra_help(command, _HYDRA_COMMANDS[command]))
    else:
        from mixopt.cli.hydra_app import launch

        launch(command, context.args)


_PASS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}
for _name, _summary in _HYDRA_COMMANDS.items():
    app.command(_name, help=_summary, context_settings=_PASS_ON, add_help_option=False)(_hydra_command)


@app.command()
def evaluate(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RUN ...] [KEY=VALUE ...]", help="Run or sweep folders (default: the latest run), and settings."
        ),
    ] = None,
) -> None:
    """Solve the transport equation for a stored protocol, and measure the mixing.

    \b
    evaluate=default|paper     paper: centred fluxes and Crank–Nicolson on 1000² cells
    evaluate.cells=N           the grid's cells per side
    evaluate.cells=64,128,256  a test of convergence; the finest is kept
    evaluate.particles=N       particles per side, or several
    evaluate.pixels=N          pixels per side of the pictures
    evaluate.times=[T1,T2]     the times of the pictures
    evaluate.baselines=false   skip the simple protocols at equal effort
    evaluate.robustness=true   spread under gain error, timing jitter and noise
    robust.gain=SHARE          the size of that gain error; likewise robust.jitter=TIME
    evaluate.ftle=true         map of the finite-time Lyapunov exponent
    evaluate.poincare=true     Poincaré section of the protocol repeated
    fit.window=[FROM,TO]       times over which rates are fitted
    norm.order=S               measure in another Sobolev norm
    diffusivity=KAPPA          evaluate with another diffusivity
    source.formula=FORMULA     or with a source
    viscosity=MU depth=H       power and torque, in SI units
    threads=N
    """
    from mixopt.cli import commands

    commands.evaluate(arguments or [])


@app.command()
def plot(
    runs: Runs = None,
    formats: ImageFormats = None,
    grid: Annotated[bool, typer.Option("--grid", help="Also draw the grid's own field.")] = False,
    animate: Annotated[bool, typer.Option("--animate", help="Also write a GIF of the stirring.")] = False,
    width: Width = None,
    style: Styles = None,
    baselines: Annotated[bool, typer.Option(help="Draw the simple protocols too.")] = True,
) -> None:
    """Draw what a run stores, into its figures/ folder."""
    from mixopt.cli import commands

    commands.plot(
        runs or [],
        formats=_split(formats, "png"),
        grid=grid,
        animate=animate,
        width=width,
        style=style or [],
        baselines=baselines,
    )


@app.command()
def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN ...", help="Run or sweep folders.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Folder for the tables and figures. Default: a new one under outputs/."),
    ] = None,
    table: Annotated[
        str, typer.Option("--table", help="What to print: terminal, csv, markdown or latex.")
    ] = "terminal",
    formats: ImageFormats = None,
    width: Width = None,
    style: Styles = None,
) -> None:
    """Tables and figures across runs. A sweep's result is drawn against the swept key."""
    from mixopt.cli import commands

    commands.compare(runs, output, table, _split(formats, "png"), width, style or [])


@app.command()
def resume(
    runs: Runs = None,
    threads: Annotated[int | None, typer.Option(min=1, max=1024, help="Default: the run's own setting.")] = None,
) -> None:
    """Continue what was interrupted."""
    from mixopt.cli import commands

    commands.resume(runs or [], threads)


@app.command()
def export(
    runs: Runs = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", "-f", help="csv or vtk (for ParaView). Default: both.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: the run's export/ folder.")] = None,
) -> None:
    """Write files for other programs."""
    from mixopt.cli import commands

    commands.export(runs or [], _split(formats, "csv,vtk"), output)


def _split(formats: list[str] | None, default: str) -> list[str]:
    return [name.strip().lower() for each in formats or [default] for name in each.split(",")]


def keep_freed_memory() -> None:
    """Each evaluation frees and retakes the same large arrays. Left alone, glibc would fault them in anew."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD
        mallopt(-1, 512 << 20)  # M_TRIM_THRESHOLD
        mallopt(-8, 1)  # M_ARENA_MAX: the heaps of other threads are given back regardless


def main() -> None:
    from mixopt.cli.exits import explained

    keep_freed_memory()
    gc.set_threshold(50_000)  # the imports make many objects and little garbage
    atexit.register(gc.freeze)  # nor need they be collected at the end
    if completion.FLAGS & set(sys.argv[1:2]):
        sys.argv.insert(1, "optimize")  # completion is Hydra's, and any of its commands will answer
    with explained():
        app(prog_name="mixopt")
