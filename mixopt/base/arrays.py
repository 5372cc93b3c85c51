"""Names for array types."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array = Any  # so that the help starts without NumPy

Map = Callable[[Array], Array]
Field = Map  # from (2, n) dimensionless points to their n values
