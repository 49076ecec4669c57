"""A Metropolis-Hastings proposal that is shaped like the posterior.

Independent draws from it decorrelate a walker in a few steps, where emcee's stretch move needs
about forty. It affects only the speed: the acceptance rule keeps the chain exact.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from chemolimit.records import Floats

# Tails this heavy keep the proposal above a posterior that is far from Gaussian.
_DEGREES_OF_FREEDOM = 5.0
_ROUNDS = 4
_DRAWS_PER_DIMENSION = 128


@dataclass(frozen=True)
class StudentT:
    """A multivariate Student distribution with scale matrix root @ root.T."""

    centre: Floats
    root: Floats
    inverse_root: Floats

    @classmethod
    def around(cls, centre: Floats, covariance: Floats) -> "StudentT":
        variances, axes = np.linalg.eigh(covariance)
        widths = np.sqrt(np.maximum(variances, 1e-14 * variances.max() + 1e-300))
        return cls(centre, axes * widths, (axes / widths).T)

    def draw(self, count: int, random: RandomState) -> Floats:
        stretch = np.sqrt(_DEGREES_OF_FREEDOM / random.chisquare(_DEGREES_OF_FREEDOM, (count, 1)))
        return self.centre + stretch * random.randn(count, self.centre.size) @ self.root.T

    def log_density(self, u: Floats) -> Floats:
        """Up to a constant."""
        z = (u - self.centre) @ self.inverse_root.T
        power = -0.5 * (_DEGREES_OF_FREEDOM + self.centre.size)
        return power * np.log1p(np.einsum("ij,ij->i", z, z) / _DEGREES_OF_FREEDOM)

    def propose(self, walkers: Floats, random: RandomState) -> tuple[Floats, Floats]:
        """New places and their Hastings factors, as `emcee.moves.MHMove` takes them."""
        places = self.draw(len(walkers), random)
        return places, self.log_density(walkers) - self.log_density(places)


def adapt(
    proposal: StudentT, log_posterior: Callable[[Floats], Floats], walkers: int, random: RandomState
) -> tuple[StudentT, Floats]:
    """Match the proposal to the posterior by importance sampling; return it and starting places."""
    dimension = proposal.centre.size
    count = max(_DRAWS_PER_DIMENSION * dimension, 4 * walkers)
    for _ in range(_ROUNDS):
        u = proposal.draw(count, random)
        log_weight = log_posterior(u) - proposal.log_density(u)
        # Capping the largest weights stops one lucky draw from collapsing the proposal.
        cap = np.sort(log_weight)[-4 * dimension]
        if not np.isfinite(cap):
            break
        weight = np.exp(np.minimum(log_weight - cap, 0))
        covariance = np.atleast_2d(np.cov(u.T, aweights=weight))
        proposal = StudentT.around(np.average(u, axis=0, weights=weight), covariance)
    # Gumbel noise turns the ranking into a weighted draw without replacement.
    return proposal, u[np.argsort(log_weight + random.gumbel(size=count))[-walkers:]]
