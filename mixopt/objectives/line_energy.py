"""Length together with the energy of the interface's line measure, as the paper's last section proposes."""

from dataclasses import dataclass
from functools import cached_property

from mixopt.objectives.interface import InterfaceCost
from mixopt.transport.line_measure import LineEnergy


@dataclass(frozen=True)
class LineEnergyCost(InterfaceCost):
    """The energy takes the place of the mix-norm. The cost never sees which fluid is where."""

    @cached_property
    def _norm(self) -> LineEnergy:  # type: ignore[override]
        return LineEnergy(self.setup.domain, self.cells)

    @property
    def aims_at_mixnorm(self) -> bool:
        return False

    def end_alone(self) -> None:  # type: ignore[override]
        return None
