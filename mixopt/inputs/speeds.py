"""Converts a file's velocities along with its coordinates, so that both are in the user's unit of length."""

import re

from mixopt.base import InputError
from mixopt.inputs.contents import Variable
from mixopt.inputs.reading import Reading, labelled
from mixopt.inputs.units import PIXELS, Units, is_stated, is_unit_of, is_velocity_unit

_PER_FRAME = re.compile(r"\s*/\s*(?:frames?|dt)$", re.I)
_HOW_TO_STATE = 'A table\'s units can be stated as in basis.columns=[x,y,"u (m/s)","v (m/s)"].'


def speed_factor(component: Variable, file_length: str, scale: float | None, units: Units, reading: Reading) -> float:
    """What turns a component of a velocity into the user's units.

    `file_length` is the unit that the file states for its coordinates, and `scale` the size that the user gives it.
    """
    unit = component.unit.strip()
    if is_stated(unit):
        factor = _stated_factor(component, file_length, scale, units, reading)
    else:
        factor = scale or units.factor(file_length, 1, 0) or 1.0
        if factor != 1:
            reading.warn(
                f"its velocity states no unit, so it was taken to be in its coordinates' unit per "
                f"{units.time or 'unit of time'}, and multiplied by {factor:g} as they were. {_HOW_TO_STATE}"
            )
    if factor != 1:
        reading.say(f"velocities{f' in {unit[:20]}' if is_stated(unit) else ''} times {factor:g}")
    return factor


def _stated_factor(component: Variable, file_length: str, scale: float | None, units: Units, reading: Reading) -> float:
    unit = component.unit.strip()
    in_pixels = bool(PIXELS.match(unit))
    # A metre stands in for a pixel, which has no size of its own.
    stand_in = _PER_FRAME.sub("", PIXELS.sub("m", unit, count=1))
    per_frame = is_unit_of(stand_in, "length")
    if not (per_frame or is_velocity_unit(stand_in)):
        raise InputError(
            f"{reading.path}: {labelled(component)} is no velocity, or its unit is not understood. "
            "Choose other arrays with basis.components, or mend the unit."
        )
    if per_frame:
        reading.warn(
            f"its vectors are displacements ({unit[:20]}), so amplitude 1 plays one frame per "
            f"{units.time or 'unit of time'}. The measured flow has the amplitude 1 / (time between the frames)."
        )
    length: str | None
    size = scale or 1.0
    if in_pixels:
        if is_stated(file_length) and not PIXELS.match(file_length):
            raise InputError(
                f"{reading.path}: {labelled(component)} is in pixels, and its coordinates in {file_length[:20]}. "
                "Export both in pixels and set basis.scale, or both calibrated."
            )
        length = "m"
    elif (scale or not units.length) and is_unit_of(file_length, "length"):
        length = file_length
    else:
        length = units.length
        size = 1.0
        if length is None and (scale or PIXELS.match(file_length)):
            reading.warn(
                f"its velocity in {unit[:20]} was taken as it is, since your unit of length has no name. "
                "Set units.length_name to have it converted."
            )
    factor = Units(length, units.time).factor(stand_in, 1, 0 if per_frame else -1)
    assert factor is not None
    return size * factor
