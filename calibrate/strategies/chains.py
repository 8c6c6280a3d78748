"""The moves that Markov chains make, and the check that the chains agree."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import rankdata

Array = NDArray[np.float64]

# Degrees of freedom of a leap. Heavy tails keep a chain from sticking in the posterior's own.
_FREEDOM = 5
# Reported for chains that never moved, in place of infinity.
_WORST_R_HAT = 100.0


class Moves:
    """Proposals shaped like a cloud of points. Each returns new points and the log of Hastings' ratio."""

    def __init__(self, cloud: Array) -> None:
        count, dimensions = cloud.shape
        self._centre = cloud.mean(axis=0)
        covariance = (cloud - self._centre).T @ (cloud - self._centre) / count
        if len(distinct := np.unique(cloud, axis=0)) <= 2 * dimensions:
            # Too few points to show correlations, or even a spread.
            covariance = np.diag(np.diag(covariance) if len(distinct) > 1 else np.ones(dimensions))
        self._root = np.linalg.cholesky(covariance + 1e-12 * np.eye(dimensions))

    def walk(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """A random-walk step, at most of the size that is best for a normal posterior."""
        sizes = 2.38 / np.sqrt(points.shape[1]) * rng.uniform(0.2, 1, (len(points), 1))
        return points + sizes * rng.standard_normal(points.shape) @ self._root.T, np.zeros(len(points))

    def leap(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """A fresh draw from a Student distribution, which crosses a long ridge in one step."""
        sizes = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (len(points), 1)))
        proposed = self._centre + sizes * rng.standard_normal(points.shape) @ self._root.T
        return proposed, self._log_density(points) - self._log_density(proposed)

    def _log_density(self, points: Array) -> Array:
        distances = np.sum(np.linalg.solve(self._root, (points - self._centre).T) ** 2, axis=0)
        return -(_FREEDOM + points.shape[1]) / 2 * np.log1p(distances / _FREEDOM)


def r_hat(draws: Array) -> float:
    """Split R-hat on ranks, of draws by step and chain: the worse of that for location and for spread."""
    half = len(draws) // 2
    halves = np.hstack([draws[:half], draws[-half:]])
    return max(_ranked_r_hat(halves), _ranked_r_hat(np.abs(halves - np.median(halves))))


def _ranked_r_hat(draws: Array) -> float:
    scores = ndtri((rankdata(draws).reshape(draws.shape) - 3 / 8) / (draws.size + 1 / 4))
    within, between = scores.var(axis=0, ddof=1).mean(), scores.mean(axis=0).var(ddof=1)
    if within <= between / _WORST_R_HAT**2:
        return _WORST_R_HAT
    return float(np.sqrt(1 - 1 / len(draws) + between / within))
