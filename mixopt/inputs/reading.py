"""The account of how a file was read, which lets its owner see a misreading."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Variable
from mixopt.inputs.units import Units, is_understood


def span(values: Array) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():.6g} to {known.max():.6g}" if known.size else "no values"


def labelled(variable: Variable) -> str:
    return f"{variable.name[:60]!r}" + (f" in {variable.unit[:20]}" if variable.unit else "")


@dataclass
class Reading:
    """Collects what was done with the file at `path`, which the keys of `group` describe."""

    group: str
    path: Path
    format: str
    parts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return f"the {self.group} from {self.path.name}, as {self.format}: {'; '.join(self.parts)}."

    def say(self, part: str) -> None:
        if (part := part.rstrip(".")) not in self.parts:
            self.parts.append(part)

    def warn(self, warning: str) -> None:
        if (warning := f"{self.path.name}: {warning}") not in self.warnings:
            self.warnings.append(warning)

    def add(self, notes: list[str], doubts: list[str]) -> None:
        for note in notes:
            self.say(note)
        for doubt in doubts:
            self.warn(doubt)

    def converted(self, variable: Variable, units: Units, lengths: int, times: int) -> Variable:
        """In the user's units, for a quantity of length^lengths · time^times."""
        factor = units.factor(variable.unit, lengths, times)
        if factor is None:
            advice = (
                f"Set {self.group}.scale to its size in your units."
                if (lengths, times) == (1, 0)
                else "Mend its unit in the file, or leave units.length_name and units.time_name out."
            )
            raise InputError(
                f"{self.path}: {labelled(variable)} cannot be converted to {units.name(lengths, times)}. {advice}"
            )
        if not is_understood(variable.unit):
            self.warn(f"the unit of {labelled(variable)} is not understood, so its values are taken as they are.")
        if factor != 1:
            self.say(f"{labelled(variable)} converted to {units.name(lengths, times)}")
            return Variable(variable.name, factor * variable.values, units.name(lengths, times))
        return variable
