"""How kinase activity responds."""

from numpy.typing import ArrayLike

from chemolimit.theory._arguments import Array, physical


def mwc_gain(*, c0_uM: ArrayLike, G_inf: ArrayLike, K_i: ArrayLike) -> Array:
    """G = G_inf · c0 / (c0 + K_i), with K_i in µM: Eq. 10."""
    c0 = physical("c0_uM", c0_uM, allow_zero=True)
    return physical("G_inf", G_inf) * c0 / (c0 + physical("K_i", K_i))
