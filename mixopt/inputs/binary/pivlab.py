"""PIVlab's exports and sessions: frames of velocities, with a type for each vector."""

import re
from typing import Any

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Variable

# The rows of a session's list of results, which has a column for each frame.
_SESSION_ROWS = "x", "y", "u", "v", "typevector", "", "u_filtered", "v_filtered", "typevector_filtered"
_VALIDATED = "_filtered", "_filt"
_STAGES = *_VALIDATED, "_original", ""
_MASKED = 0
_REJECTED = 2


def read_pivlab(variables: dict[str, Any]) -> Contents | None:
    """None unless these MATLAB variables are PIVlab's."""
    if "pivlab_data" in variables:  # since PIVlab 4, a session is one struct
        session = variables["pivlab_data"].flat[0]
        variables = {name: session[name] for name in session.dtype.names}
    if "resultslist" in variables:
        frames = dict(zip(_SESSION_ROWS, variables["resultslist"], strict=False))
        # A session's results are in pixels, in the directions of the image whichever way its axes were set.
        length = _factor(variables.get("calxy"))
        speed = _factor(variables.get("calu", variables.get("caluv")))
        units = ["px", "px/frame"] if length == speed == 1 else ["m", "m/frame" if length == speed else "m/s"]
    elif "x" in variables and any(re.fullmatch(r"typevector.*|u_original", name) for name in variables):
        frames = {name: each.ravel("F") if each.dtype == object else [each] for name, each in variables.items()}
        length = speed = 1.0
        units = [*re.findall(r"\[(.*?)\]", "".join(map(str, np.ravel(variables.get("units", ""))))), "", ""]
    else:
        return None
    count = max(len(frames.get(name + stage, ())) for name in "xu" for stage in _STAGES)
    contents = Contents("PIVlab's MATLAB file", [], layers_last=True)
    for index in range(count):
        given = {name: each[index % len(each)] for name, each in frames.items() if len(each) in (1, count)}
        # An empty array may be stored as its two sizes.
        frame = {name: values for name, values in given.items() if np.size(values) > 2}
        stage = next((each for each in _STAGES if {f"u{each}", f"v{each}"} <= frame.keys()), None)
        if stage is None:
            continue
        suffix = f"[{index + 1}]" if count > 1 else ""
        types = next((frame[name] for each in (stage, "_original", "") if (name := f"typevector{each}") in frame), 1)
        # Validation replaces the vectors that it rejects.
        is_hidden = np.isin(types, [_MASKED] if stage in _VALIDATED else [_MASKED, _REJECTED])
        for name in "xy":
            contents.arrays.append(Variable(name + suffix, length * frame[name].astype(float), units[0]))
        for name in "uv":
            values = np.where(is_hidden.T, np.nan, speed * frame[name + stage].astype(float).T).T
            contents.arrays.append(Variable(name + suffix, values, units[1]))
        contents.notes.append(f"the {'' if stage in _VALIDATED else 'un'}validated vectors, without the masked ones")
    if not contents.arrays:
        raise InputError("is from PIVlab, but holds no analysed frame. Analyse the images, and export again.")
    y = contents.arrays[1].values
    contents.y_runs_down = y.flat[-1] > y.flat[0]
    return contents


def _factor(value: Any) -> float:
    return abs(float(value.item())) if value is not None and value.size == 1 else 1.0
