"""Maps from the parameters that a solver moves to the amplitudes that a flow plays."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mixopt.base.arrays import Array
from mixopt.controls.control import Control


class ControlMap(Protocol):
    """Each row of parameters belongs to the time between two `edges`. If `is_local`, it changes no other time."""

    @property
    def edges(self) -> Array: ...

    @property
    def is_local(self) -> bool: ...

    def control(self, parameters: Array) -> Control: ...

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        """From the derivatives by the control's values to those by the parameters."""
        ...


@dataclass(frozen=True)
class Subdivided:
    """Amplitudes between the times `edges`, repeated for each of the finer `times`, which include them."""

    edges: Array
    times: Array

    @property
    def _firsts(self) -> Array:
        return np.searchsorted(self.times, self.edges - 1e-12 * self.edges[-1])

    def control(self, parameters: Array) -> Control:
        return Control(self.times, np.repeat(parameters, np.diff(self._firsts), axis=0))

    def transpose(self, parameters: Array, gradient: Array) -> Array:
        return np.add.reduceat(gradient, self._firsts[:-1])
