"""What the error of computed modes adds to that of a figure."""

import numpy as np

from mixopt.base.arrays import Array
from mixopt.bases.modes import Basis


def errors_from_modes(basis: Basis, values: Array) -> Array:
    """Relative errors of a length or a norm over time: the change in its logarithm is as uncertain as the velocity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = np.nan_to_num(np.abs(np.log(values / values[0])), posinf=0.0)
    return basis.error * np.maximum.accumulate(changes)
