"""What the user chooses for all figures: their width, and a Matplotlib style. Figures are saved in it."""

import re
import string
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from anyascii import anyascii
from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from mixopt.base import InputError, did_you_mean, progress
from mixopt.base.text import read_text
from mixopt.runs.writing import replacing

Settings = dict[Any, Any]

_INCHES = {"in": 1.0, "mm": 1 / 25.4, "cm": 1 / 2.54, "pt": 1 / 72.27}  # TeX's point, in which it states widths
_NAMED = {"column": 85 / 25.4, "page": 175 / 25.4}
_NARROWEST = 2.5
_WIDEST = 40.0
_HOUSE: Settings = {
    "font.size": 10,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.5",
    "grid.alpha": 0.18,
    "grid.linewidth": 0.6,
    # Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is too pale for lines.
    "axes.prop_cycle": cycler(color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]),
    "savefig.dpi": 200,
    # Publishers refuse Type 3 fonts, and authors edit the labels of an SVG file.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}
_FOR_PRINT: Settings = {"font.size": 8.5, "savefig.dpi": 300}
# No style may crop a figure to another width, or hand a user's text to TeX.
_FIXED: Settings = {"savefig.bbox": None, "text.usetex": False, "text.parse_math": True}
_LARGEST_FONT = 40
_MOST_DPI = 1200
_VECTOR_DPI = 300  # at least, for the fields in them
_width: ContextVar[float | None] = ContextVar("width", default=None)


@dataclass(frozen=True)
class Look:
    """`width` is in inches. Without one, each figure takes what suits it."""

    width: float | None = None
    style: Settings = field(default_factory=dict)

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Figures must be both made and saved within this."""
        settings = _HOUSE | (_FOR_PRINT if self.width else {}) | self.style | _FIXED
        # Journals' fonts lack signs such as θ and ‖. Matplotlib takes each from the first family that has it.
        families = matplotlib.RcParams({"font.family": settings.get("font.family", "sans-serif")})["font.family"]
        settings["font.family"] = [*families, "DejaVu Sans"]
        token = _width.set(self.width)
        try:
            with matplotlib.rc_context(settings), warnings.catch_warnings():
                # Signs that the font lacks are measured before `save_figure` finds them one.
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
                yield
        finally:
            _width.reset(token)


def page_width(usual: float) -> float:
    """The inches that the user asked for, or else the usual ones."""
    return _width.get() or usual


def is_for_print() -> bool:
    return _width.get() is not None


def look_of(width: str | float | None, styles: Iterable[str | Path]) -> Look:
    """Later styles overrule earlier ones."""
    settings: Settings = {}
    for style in styles:
        settings |= _style(str(style))
    if settings.get("text.usetex"):
        progress.note("The style's text.usetex is ignored, as mixopt never runs TeX.")
    return Look(None if width is None else _inches(str(width)), settings)


def _inches(width: str) -> float:
    text = width.strip().lower()
    if text in _NAMED:
        return _NAMED[text]
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(in|mm|cm|pt)?", text)
    if not found:
        raise InputError(f"width: expected column, page, or a length such as 85mm or 3.4in, found {width[:40]!r}.")
    inches = float(found[1]) * _INCHES[found[2] or "in"]
    if not _NARROWEST <= inches <= _WIDEST:
        raise InputError(
            f"width: {width} is {inches:.3g} in, and figures can be {_NARROWEST:g} to {_WIDEST:g} in wide. "
            "A bare number is in inches, so give the unit, as in 85mm."
        )
    return inches


def _style(name: str) -> Settings:
    """Matplotlib's own loader would also import packages and fetch addresses."""
    if name == "default":
        return {key: matplotlib.rcParamsDefault[key] for key in _HOUSE if not key.endswith("fonttype")}
    if name in matplotlib.style.library:
        return dict(matplotlib.style.library[name])
    if Path(name).suffix or Path(name).name != name or Path(name).is_file():
        return _read_style(Path(name))
    choices = ["default", *(each for each in matplotlib.style.library if not each.startswith("_"))]
    raise InputError(f"style: {name[:60]!r} is no file, and no style of Matplotlib's. {did_you_mean(name, choices)}")


def _read_style(path: Path) -> Settings:
    settings: Settings = matplotlib.RcParams()
    for number, line in enumerate(read_text(path, 10**6).split("\n"), 1):
        uncommented = re.sub(r'("[^"]*")|#.*', lambda found: found[1] or "", line)
        if not uncommented.strip():
            continue
        key, colon, value = (part.strip() for part in uncommented.partition(":"))
        if not colon or key not in rcParams:
            advice = did_you_mean(key, rcParams) if colon else ""
            advice = advice if advice.startswith("Did") else "Each line holds a setting, as in `font.size: 8`."
            raise InputError(f"{path}, line {number}: {key[:60]!r} is no setting of Matplotlib's. {advice}")
        try:
            settings[key] = value[1:-1] if re.fullmatch(r'"[^"]*"', value) else value
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{path}, line {number}: {str(error)[:300]}") from None
    for key, most in (("font.size", _LARGEST_FONT), ("savefig.dpi", _MOST_DPI)):
        if isinstance(settings.get(key), float) and not 1 <= settings[key] <= most:
            raise InputError(f"{path}: {key} is {settings[key]:g}. Choose it from 1 to {most}.")
    return {key: settings[key] for key in settings if not key.startswith(("backend", "interactive"))}


def save_figure(figure: Figure, folder: Path, name: str, formats: list[str]) -> list[Path]:
    dpi = figure.dpi if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"]
    for kind in sorted(formats, key=lambda kind: kind != "svg"):  # whose text is drawn by its viewer's fonts
        for text in figure.findobj(Text) if kind != "svg" else ():
            _make_legible(text)
        with replacing(folder / f"{name}.{kind}") as temporary:
            if kind == "png":
                figure.savefig(temporary, format=kind, dpi=dpi, pil_kwargs={"compress_level": 2})
            else:
                figure.savefig(temporary, format=kind, dpi=max(dpi, _VECTOR_DPI))
    return [folder / f"{name}.{kind}" for kind in formats]


def _make_legible(text: Text) -> None:
    """A sign comes from any installed font that has it, and is spelt in Latin letters if none does."""
    for sign in set(text.get_text()) - set(string.printable):
        if not (family := _family_with(sign)):
            text.set_text(text.get_text().replace(sign, anyascii(sign)))
        elif family not in text.get_fontfamily():
            text.set_fontfamily([*text.get_fontfamily(), family])


@cache
def _family_with(sign: str) -> str | None:
    fonts = sorted(fontManager.ttflist, key=lambda font: font.name != "DejaVu Sans")
    having = (font.name for font in fonts if get_font(font.fname).get_char_index(ord(sign)))
    return next((name for name in having if not name.startswith("Last Resort")), None)
