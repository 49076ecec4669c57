"""Numbers, parameters and flags in words."""

import math

PARAMETERS = {
    "G": "Gain",
    "tau_1": "Response time",
    "tau_2": "Adaptation time",
    "D_n": "Noise strength",
    "tau_n": "Noise time",
    "sigma_v2": "Velocity variance",
    "tau_v": "Correlation time",
    "G_inf": "Gain at high c0",
    "K_i": "Dissociation constant",
    "I_r_per_g2": "Rate in arrivals",
    "I_a_per_g2": "Rate in kinase activity",
    "eta": "Share of the limit",
    "D_r": "Rotational diffusion",
}
FLAGS = {
    "simulated": "simulated",
    "missing": "not measured",
    "undetermined": "not determined by the data",
    "incomplete": "lacks a failed recording",
    "doubtful": "the model fits poorly",
    "one_replicate": "one replicate only",
    "published": "uses the paper's value",
    "borrowed": "borrowed from another background",
}
NO_VALUE = "–"


def with_error(value: float, error: float) -> str:
    """A value to the second digit of its error."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return rounded(value)
    digits = 1 - math.floor(math.log10(error))
    return " ± ".join(f"{round(x, digits):.{max(digits, 0)}f}" for x in (value, error))


def rounded(value: float) -> str:
    """Three digits, and an exponent only where it saves many zeros."""
    if not math.isfinite(value):
        return NO_VALUE
    if not 1e-6 <= abs(value) < 1e7:
        return f"{value:.3g}"
    digits = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, digits):.{max(digits, 0)}f}"


def with_unit(number: str, unit: str) -> str:
    return number if unit == "1" else f"{number} {unit.removeprefix('1')}"


def at_gradient(g_per_mm: float) -> str:
    return f"in a gradient of {g_per_mm:g}/mm" if g_per_mm else "in the limit of shallow gradients"


def flag_words(*flags: str) -> list[str]:
    """The words of `flag` columns."""
    return list(dict.fromkeys(word for flag in flags for word in flag.split(",") if word))
