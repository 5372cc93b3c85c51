"""What the names of columns and variables mean."""

import re

_BRACKETED_UNIT = re.compile(r"\s*(?:\[([^][]*)\]|\(([^()]*)\))\s*")
_LENGTH_UNIT = r"m|mm|cm|km|um|µm|μm|nm|in|inch|ft|px|pix|pixels?"
_TRAILING_UNIT = re.compile(
    rf"(.+?)(?:[ _]|\s*/\s*| in )((?:{_LENGTH_UNIT})(?:/m?s)?|s|ms|us|µs|sec|seconds|min)", re.I
)
_AXIS_WORDS = r"coord(?:inate)?s?|pos|position|axis|grid|cent(?:er|re)s?|centroid|nodes?|edges?|vec|vals?"
_AXIS = re.compile(rf"(?:(?:{_AXIS_WORDS}|points?|cell|c)[-_ .:]*)*([xyz])(?:\1|[scg]|[-_ .:]*(?:{_AXIS_WORDS}))?")
_NUMBERED_AXIS = re.compile(rf"(?:{_AXIS_WORDS}|points|cell ?cent(?:er|re)s?|c)[_:]([012])")
_GEOGRAPHIC = {"lon": "x", "long": "x", "longitude": "x", "easting": "x", "lat": "y", "latitude": "y", "northing": "y"}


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


def axis_of(name: str) -> str | None:
    """The axis x, y or z, if a name without its unit is a coordinate's, as `x-coordinate`, `Points:0` and `lon` are."""
    name = name.strip().lower()
    if found := _AXIS.fullmatch(name):
        return found[1]
    if found := _NUMBERED_AXIS.fullmatch(name):
        return "xyz"[int(found[1])]
    return _GEOGRAPHIC.get(name)


def natural(name: str) -> list[str]:
    """A sort key that puts psi2 before psi10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
