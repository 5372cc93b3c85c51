"""Names for array types."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# From (2, n) dimensionless points to their n values.
Field = Callable[[Array], Array]
