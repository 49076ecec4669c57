"""The theory of Mattingly et al., "Chemotaxing E. coli do not count single molecules".

Arguments are keywords with the paper's symbols, in µM, µm and s, except for the gradient in
1/mm. Arrays broadcast, NaN gives NaN, and an unphysical value raises ValueError. Equation
numbers are those of the paper's Supplementary Information.
"""

from chemolimit.theory.propagation import propagate_error
from chemolimit.theory.rates import Rates, drift_speed_bound, information_rates
from chemolimit.theory.response import mwc_gain

__all__ = ["Rates", "drift_speed_bound", "information_rates", "mwc_gain", "propagate_error"]
