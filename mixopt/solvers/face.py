"""The limits that block a descent, and the directions that they leave free. All vectors are in z = scale · u."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth

from mixopt.base import Array, Map


@dataclass(frozen=True)
class _Curved:
    """A quadratic limit where it blocks. `across(vectors)` is their part along its normals."""

    across: Map
    multiplier: Array
    hessian: Map


@dataclass(frozen=True)
class Face:
    """Entries with the same number in `runs` move as one, and only where `is_free`. Vectors may be stacked."""

    scale: Array
    is_free: Array | None = None
    runs: Array | None = None
    curved: tuple[_Curved, ...] = ()

    def along(self, vectors: Array) -> Array:
        """The orthogonal projection onto the face."""
        if self.runs is not None:
            vectors = self._by_runs(vectors, self.runs)
        if self.is_free is not None:
            vectors = vectors * self.is_free
        for limit in self.curved:
            vectors = vectors - limit.across(vectors)
        return vectors

    def _by_runs(self, vectors: Array, runs: Array) -> Array:
        copies = vectors.size // runs.size
        numbers = (runs.ravel() + runs.size * np.arange(copies)[:, None]).reshape(vectors.shape)
        sums = np.bincount(numbers.ravel(), (self.scale * vectors).ravel())
        return self.scale * sums[numbers] / np.bincount(runs.ravel(), self.scale.ravel() ** 2)[runs]

    def curvature_term(self, steps: Array) -> Array | float:
        """What the curved limits add to the change of the Lagrangian's gradient over these steps."""
        return sum((limit.multiplier * limit.hessian(steps) for limit in self.curved), 0.0)

    def blocked_by(self, hessian: Map, z: Array, gradient: Array, touches: Array, axes: tuple[int, ...]) -> "Face":
        """With the limit on z·hessian(z), summed over `axes`, wherever it is touched and the descent leads out."""
        if not touches.any():
            return self
        if self.runs is not None and touches.size > 1:
            return self._blocked_by_linked_rows(hessian, z, gradient, touches[:, 0])
        normal = self.along(hessian(z))
        outward = -(normal * gradient).sum(axis=axes, keepdims=True)
        squared = (normal**2).sum(axis=axes, keepdims=True)
        inverse = np.divide(1, squared, out=np.zeros_like(squared), where=touches & (outward > 0) & (squared > 1e-200))

        def across(vectors: Array) -> Array:
            return (vectors * normal).sum(axis=axes, keepdims=True) * inverse * normal

        return replace(self, curved=(*self.curved, _Curved(across, outward * inverse, hessian)))

    def _blocked_by_linked_rows(self, hessian: Map, z: Array, gradient: Array, touches: Array) -> "Face":
        """Runs link the rows, so that their normals are no longer orthogonal."""
        from scipy.optimize import nnls

        normals = self.along(np.eye(len(z))[touches, :, None] * hessian(z)).reshape(-1, z.size).T
        multiplier = np.zeros((len(z), 1))
        multiplier[touches, 0] = nnls(normals, -self.along(gradient).ravel(), maxiter=100 * len(z))[0]
        if not multiplier.any():
            return self
        basis = orth(normals[:, multiplier[touches, 0] > 0], 1e-9)

        def across(vectors: Array) -> Array:
            return (vectors.reshape(-1, z.size) @ basis @ basis.T).reshape(vectors.shape)

        return replace(self, curved=(*self.curved, _Curved(across, multiplier, hessian)))
