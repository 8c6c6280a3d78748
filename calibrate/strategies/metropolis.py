"""Samples the posterior with Metropolis-Hastings chains. The prior is uniform on each range's own scale.

The chains move in probit coordinates, where that prior is a standard normal and no step leaves a range.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, softmax

from calibrate.seeds import generator
from calibrate.strategies.base import Findings, Search, Strategy
from calibrate.strategies.chains import Array, Moves, r_hat
from calibrate.trial import Trial
from search_spaces import Space

_CHAINS = 8
# The warm-up's share of the budget at most, and the steps that its walkers can take within it.
_WARM_UP, _WARM_UP_STEPS = 0.4, 24
_MOST_SAMPLES = 1000
# Fewer steps than this say nothing about a distribution.
_FEWEST_STEPS = 4


class Metropolis(Strategy):
    objective = "likelihood"

    def default_trials(self, space: Space) -> int:
        return int(np.clip(1500 * len(space), 3000, 12000))

    def run(self, search: Search) -> Findings:
        walkers = _Walkers(search)
        moves = walkers.warm_up()
        draws = walkers.sample(moves)
        if len(draws) < _FEWEST_STEPS or not np.isfinite(walkers.losses).all():
            return Findings(walkers.trials)
        pooled = draws.reshape(-1, len(search.space))
        kept = walkers.rng.permutation(pooled)[:_MOST_SAMPLES]
        return Findings(
            walkers.trials,
            samples=[search.space.values_at(ndtr(point)) for point in kept],
            r_hat={name: r_hat(draws[:, :, axis]) for axis, name in enumerate(search.space.names)},
        )


class _Walkers:
    """Points that step together, so that each step is one batch of trials."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.rng = generator(search.seed)
        self.trials: list[Trial] = []
        count = min(max(int(_WARM_UP * search.trials / _WARM_UP_STEPS), _CHAINS), search.trials)
        self.points = self.rng.standard_normal((count, len(search.space)))
        self.points[0] = ndtri(np.clip(search.space.positions_of(search.guess), 1e-3, 1 - 1e-3))
        self.losses = self._evaluate(self.points, "warm-up")

    def warm_up(self) -> Moves:
        """Lead the walkers from the prior to the posterior by raising the likelihood's power to 1."""
        power, settled = 0.0, []
        while len(self.trials) + 2 * len(self.points) <= _WARM_UP * self._search.trials:
            if power < 1:
                power = self._cool(power)
            moves = Moves(np.vstack([*settled, self.points]))
            for leap in (True, False):
                self._step(moves, leap, "warm-up", power)
            if power == 1:
                settled.append(self.points)
        return Moves(np.vstack(settled or [self.points]))

    def sample(self, moves: Moves) -> Array:
        """Draws by step, chain and parameter. The moves no longer adapt, so the chains are exact."""
        chosen = np.argsort(np.isinf(self.losses), kind="stable")[:_CHAINS]
        self.points, self.losses = self.points[chosen], self.losses[chosen]
        steps = (self._search.trials - len(self.trials)) // len(chosen)
        draws = np.array([self._step(moves, step % 3 > 0, "chains") for step in range(steps)])
        # The first tenth lets chains that began at one walker part.
        return draws[steps // 10 :]

    def _cool(self, power: float) -> float:
        """Raise the power as far as leaves half of the walkers in play, and resample them to match."""
        alive = np.flatnonzero(np.isfinite(self.losses))
        if len(alive) == 0:
            return power
        excess = self.losses[alive] - self.losses[alive].min()

        def surplus(log_rise: float) -> float:
            return 1 / np.sum(softmax(-np.exp(log_rise) * excess) ** 2) - len(alive) / 2

        room = np.log(1 - power)
        arrived = surplus(room) >= 0
        rise = np.exp(room if arrived else brentq(surplus, -700, room))
        marks = (self.rng.random() + np.arange(len(self.points))) / len(self.points)
        chosen = self.rng.permutation(alive[np.searchsorted(softmax(-rise * excess).cumsum()[:-1], marks)])
        self.points, self.losses = self.points[chosen], self.losses[chosen]
        return 1.0 if arrived else power + rise

    def _step(self, moves: Moves, leap: bool, stage: str, power: float = 1.0) -> Array:
        proposed, log_odds = (moves.leap if leap else moves.walk)(self.points, self.rng)
        losses = self._evaluate(proposed, stage)
        log_odds += (np.sum(self.points**2, axis=1) - np.sum(proposed**2, axis=1)) / 2
        with np.errstate(invalid="ignore"):
            log_odds += power * (self.losses - losses)
        # A walker on an excluded or failed trial takes any step, until it finds one that passes.
        accepted = np.isinf(self.losses) | (-self.rng.exponential(size=len(losses)) < log_odds)
        self.points = np.where(accepted[:, None], proposed, self.points)
        self.losses = np.where(accepted, losses, self.losses)
        return self.points

    def _evaluate(self, points: Array, stage: str) -> Array:
        batch = self._search.run(stage, map(self._search.space.values_at, ndtr(points)))
        self.trials += batch
        return np.array([trial.loss if trial.passed else np.inf for trial in batch])
