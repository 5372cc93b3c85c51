"""The one table of what the names of columns and arrays mean."""

import re

_BRACKETED_UNIT = re.compile(r"\s*(?:\[([^][]*)\]|\(([^()]*)\))\s*")
_LENGTH_UNIT = r"m|mm|cm|km|um|µm|μm|nm|in|inch|ft|px|pix|pixels?"
_TRAILING_UNIT = re.compile(
    rf"(.+?)(?:[ _]|\s*/\s*| in )((?:{_LENGTH_UNIT})(?:/m?s)?|s|ms|us|µs|sec|seconds|min)", re.I
)
_PATH = re.compile(r"\A([^@([]*(?:\[\d+\][^@([]*)*/|)(.*?)((?:\[\d+\])*(?: @ .*)?)\Z", re.S)

_AXIS_WORDS = r"coord(?:inate)?s?|pos|position|axis|grid|cent(?:er|re)s?|centroid|nodes?|edges?|vec|vals?"
_AXIS = re.compile(rf"(?:(?:{_AXIS_WORDS}|points?|cell|c)[-_ .:]*)*([xyz])(?:\1|[scg]|[-_ .:]*(?:{_AXIS_WORDS}))?")
_SUFFIXED_AXIS = re.compile(r"([xy])_?(?:[efimnpquv]|[12]d|mesh|arr|array|range|lin|points|faces?|mid|data|rho|psi)")
_NUMBERED_AXIS = re.compile(rf"(?:{_AXIS_WORDS}|points|cell ?cent(?:er|re)s?|c)[_:]([012])")
_GEOGRAPHIC_AXIS = re.compile(
    r"(?:nav_|x)?(lon|lat|easting|northing|depth|height|alt|lev)(?:g|el|g?itude|_rho|_psi|_[uv])?"
)
TIME = re.compile(r"ts?|times?|steps?|frames?|modes?", re.I)
POLAR = re.compile(r"r|rad|radius|rho|theta|phi|angle|azimuth", re.I)
# Arrays that hold all coordinates, or all components
POINTS = re.compile(r"points?|pts|coord(?:inate)?s?|nodes|vertices|pos|positions?|xyz?|geometry", re.I)
STACKED_VELOCITY = re.compile(r"vel|velocity|velocities|uvw?", re.I)

_SPEED = r"vel(?:ocity|ocities)?|speed|wind|current"
_REST = r"(?:[-_ @:\[].*)?"
# Each pattern finds the part of a name that tells the components apart.
_COMPONENTS = (
    rf"(?:(?:{_SPEED}|mean|avg|\w+\.)[-_ ]?)?([uvw])(?:\d+|o|bar|mean|avg|[-_ ]?(?:{_SPEED}))?{_REST}",
    rf"(?:mean[-_ ])?([xyz])[-_ ]?(?:{_SPEED}){_REST}",
    rf"(?:mean[-_ ])?(?:{_SPEED}|[uv]|umean)(?:[ _]field)?[-_ :.,]*([xyz]){_REST}",
    rf"(?:{_SPEED})[-_ ]?([ijk])",
    r"(east|north|up)ward.*",
    rf"(?:.+:|(?:{_SPEED}|u|umean)_)([012])",
)
_ALONG = "u x i east 0 lon easting", "v y j north 1 lat northing", "w z k up 2 depth height alt lev"
_DIRECTIONS = {word: axis for axis, words in enumerate(_ALONG) for word in words.split()}
# Vectors that are something else, and those that are a velocity only if the file has no other
NO_VELOCITY = re.compile(
    r"vort|curl|grad|normal|tangent|stress|force|traction|rms|std|fluct|coord|displacement|cent(er|re)s?\b|position|"
    r"colou?r|acceleration|heat.?flux|magnetic|electric|^(rgb|points)\b",
    re.I,
)
SELDOM_VELOCITY = re.compile(r"[cnbef]\b", re.I)
STREAM = re.compile(r"psi|ψ|stream", re.I)
OF_THE_FLOW = re.compile(r"p\b|p_|pres|.*pressure|.*magnitude|vort|.*vorticity", re.I)

# Masks that are above 0 at valid points, those that are 0 there, and those whose meaning differs between programs
VALID = re.compile(r"vtkvalidpointmask|chc|is[ _]?valid|vector[ _]?type|typevector", re.I)
INVALID = re.compile(r"is[ _]?(nan|masked|invalid)\??", re.I)
UNKNOWN_MASK = re.compile(r"flags?|mask(ed)?|status|(in)?valid", re.I)
# Columns that are no fields if they hold whole numbers, and if they are constant. A capital T is a temperature.
NUMBERING = re.compile(
    r"(node|cell|point|element|vertex|row|zone|block)?[-_ ]?(number|num|no\.?|nr|ids?|index|idx)?|#|i?[ijk]|i[xyz]"
    r"|[xyzijk][-_ ]?(index|idx)|vtk(original\w+|ghost\w+|block\w+|compositeindex|processid)|structured coordinates.*",
    re.I,
)
INSTANT = re.compile(r"t|(?i:time|time ?step|step|frame|iter(ation)?)")
DERIVED = re.compile(r"points[_:]magnitude", re.I)


def split_unit(label: str) -> tuple[str, str]:
    """A label's name and its unit: "x (mm)", "x [ mm ]", "x/mm" and "x_mm" all give ("x", "mm")."""
    label = label.strip().strip("\"'").strip()
    for found in _BRACKETED_UNIT.finditer(label):
        unit = (found[1] or found[2] or "").strip()
        is_index = unit.isdigit() and not label[: found.start() + 1].endswith(" ")
        if not is_index:
            return f"{label[: found.start()]} {label[found.end() :]}".strip(), unit
    if trailing := _TRAILING_UNIT.fullmatch(label):
        return trailing[1], trailing[2]
    return label, ""


def name_and_unit(label: str) -> tuple[str, str]:
    """Outside brackets, a unit is taken only from a coordinate or a velocity: psi_m and c_in are whole names."""
    label = label.strip()
    name, unit = split_unit(label)
    if _BRACKETED_UNIT.search(label):
        return name.removesuffix(f"[{unit}]").strip(), unit  # Dantec states it twice: x (mm)[mm]
    is_unit = axis_of(name) or "/" in unit or re.fullmatch(r"[uvw] \w+", label, re.I)
    return (name, unit) if is_unit else (label, "")


def split_path(name: str) -> tuple[str, ...]:
    """The group, the leaf and the frame: `run/psi[2]` gives `run/`, `psi` and `[2]`."""
    return _PATH.findall(name)[0]


def axis_of(name: str) -> str | None:
    """The axis x, y or z, if a name without its unit is a coordinate's, as `x-coordinate`, `Points:0` and `lon` are."""
    for pattern in _AXIS, _SUFFIXED_AXIS, _NUMBERED_AXIS, _GEOGRAPHIC_AXIS:
        if found := pattern.fullmatch(name.strip().lower()):
            return "xyz"[_DIRECTIONS[found[1]]]
    return None


def components_named(name: str) -> list[tuple[str, int]]:
    """Each way to take a name as a velocity's component: what it shares with the others, and its axis 0, 1 or 2."""
    group, leaf, frame = split_path(name.lower())
    name = leaf + frame
    matches = filter(None, (re.fullmatch(pattern, name) for pattern in _COMPONENTS))
    return [
        (f"{group}{name[: each.start(1)]}{each.re.pattern}{name[each.end(1) :]}", _DIRECTIONS[each[1]])
        for each in matches
    ]


def natural(name: str) -> list[str]:
    """A sort key that puts psi2 before psi10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
