"""Runs each mixer of the gallery, and writes its page."""

import argparse
import shlex
from pathlib import Path
from typing import NamedTuple

from PIL import Image

import mixopt
from mixopt.reports.answer import answer

ROOT = Path(__file__).parents[2]
SEED = 11
PIXELS = 1400
OPENING = f"""# Gallery

Each mixer has its picture, its set-up, its command and its result. After the command, run `mixopt evaluate` and
`mixopt plot`, which draws the picture as `overview.png`. To start a mixer of your own, copy the nearest set-up as
[Your own mixer](own-mixer.md) shows. That page also defines the words that are used here.

`scripts/gallery` remakes this page. Each result is a single run with `seed={SEED}`, on
[the machine of our figures](performance.md). Another seed or processor finds another protocol.
"""


class Mixer(NamedTuple):
    title: str
    experiment: str
    text: str
    overrides: tuple[str, ...] = ()


MIXERS = {
    "square": Mixer(
        "A square with two cellular flows",
        "cellular_const",
        "Two layers of fluid are stirred by one large cell and four small ones. This is Li and Zuazua's first problem.",
    ),
    "torus": Mixer(
        "The periodic box",
        "torus_enstrophy",
        "A sine wave is stirred by 48 Fourier modes at a fixed enstrophy. See [the periodic box](periodic.md).",
    ),
    "bearing": Mixer(
        "A vessel and a rod that spin",
        "journal_bearing",
        "The flow is solved from the drawing, and the budget is the motors' work. See [a real device](devices.md).",
    ),
    "measured": Mixer(
        "Flows from CFD or PIV",
        "measured",
        "Each mode is fitted to a file of velocities around a pillar. See [a real device](devices.md#from-cfd-or-piv).",
    ),
    "relay": Mixer(
        "A chamber that relays switch",
        "lid_cavity",
        "Two belts run one at a time, on a clock of 10 Hz and for at least 0.5 s. How soon is the chamber mixed? "
        "See [protocols for hardware](hardware.md).",
        ("control.tick=0.1", "control.min_pulse=0.5", "viscosity=1e-3", "depth=1e-3"),
    ),
    "herringbone": Mixer(
        "A herringbone channel",
        "herringbone",
        "The fluid flows through this static mixer, and the design is the order of its grooves. "
        "See [continuous mixers](ducts.md).",
    ),
    "planetary": Mixer(
        "A planetary mixer", "planetary", "Two motors carry a rod through the vat. See [rods that travel](rods.md)."
    ),
    "eight": Mixer(
        "A figure-of-eight stirrer",
        "figure_eight",
        "A crank takes the rod round an eight, while a slower motor may turn the vessel.",
    ),
    "forever": Mixer(
        "A protocol that runs for ever",
        "sine_forever",
        "One period is designed to mix any scalar, and its picture is the strange eigenmode. "
        "See [the long run](long-run.md).",
    ),
    "source": Mixer(
        "A steady source",
        "cellular_osc",
        "Dye or heat is added below and taken out above. A steady flow is hard to beat at keeping the variance low.",
        ("aim=steady", "source.formula=cos(pi*y)", "diffusivity=1e-3", "control.repeats=2", "budget.radius=0.5"),
    ),
}


def section(name: str, runs: Path, docs: Path, more: list[str]) -> str:
    mixer = MIXERS[name]
    (path,) = ROOT.glob(f"[ce]*/experiment/{mixer.experiment}.yaml")
    overrides = f"experiment={mixer.experiment}", *mixer.overrides
    if (runs / name / "run.h5").exists():
        run = mixopt.resume(runs / name)
    else:
        settings = *overrides, f"seed={SEED}", "evaluate.after_run=true", *more
        run = mixopt.optimize(*settings, folder=runs / name, config_dir=ROOT / "examples")
    with Image.open(mixopt.plot(run)[0]) as page:
        page.thumbnail((PIXELS, PIXELS))
        page.convert("RGB").quantize(128).save(docs / "images" / f"{name}.png", optimize=True)
    set_up = "".join(line for line in path.read_text(encoding="utf-8").splitlines(True) if not line.startswith("#"))
    folder = ("--config-dir", "examples") * (path.parts[-3] == "examples")
    return f"""
## {mixer.title}

{mixer.text}

![The overview of the run](images/{name}.png)

<details><summary>The set-up, in {path.relative_to(ROOT)}</summary>

```yaml
{set_up.strip()}
```

</details>

```console
$ mixopt optimize {shlex.join([*folder, *overrides])}
```

{answer(run)} The search took {run.summary["seconds"]:.0f} s.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mixers", nargs="+", default=list(MIXERS), choices=MIXERS)
    parser.add_argument("--runs", type=Path, default=Path("outputs", "gallery"))
    parser.add_argument("--docs", type=Path, default=ROOT / "docs")
    parser.add_argument("--set", nargs="+", default=[], help="further overrides for every run")
    options = parser.parse_args()
    (options.docs / "images").mkdir(parents=True, exist_ok=True)
    sections = [section(name, options.runs, options.docs, options.set) for name in options.mixers]
    (options.docs / "gallery.md").write_text(OPENING + "".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
