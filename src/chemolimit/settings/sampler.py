"""Settings of the MCMC sampler."""

from pydantic import Field

from chemolimit.settings.base import Settings


class SamplerSettings(Settings):
    """MCMC, for every fit."""

    walkers: int = Field(32, ge=16, le=1024)
    """Walkers in the ensemble."""
    min_effective_samples: int = Field(400, ge=50)
    """A chain runs until it has this many; 400 fixes an error bar to about 6%."""
    max_steps: int = Field(3000, ge=100, le=100_000)
    """A chain that needs more steps is marked as not converged."""
    max_relative_error: float = Field(0.75, gt=0)
    """A parameter whose logarithm has a wider posterior than this is marked as undetermined."""
