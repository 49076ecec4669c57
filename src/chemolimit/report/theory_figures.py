"""The paper's figures that need only a table of parameters, for one condition."""

from collections.abc import Callable, Iterator

import pandas as pd

from chemolimit.inference.rates_table import rates_table
from chemolimit.report.background import Condition
from chemolimit.report.fig_kernels import figure_s4
from chemolimit.report.fig_parameters import figure_s1
from chemolimit.report.fig_rates import rates_figure
from chemolimit.report.fig_spectra import figure_s3
from chemolimit.report.fig_traces import figure_1
from chemolimit.report.figure import Drawing
from chemolimit.settings.rates import RatesSettings


def theory_figures(
    parameters: pd.DataFrame, settings_at: Callable[[float], RatesSettings], seed: int
) -> Iterator[Drawing]:
    """Figs. 1, 3, S1, S3 and S4, without those for which nothing has been measured."""
    condition = Condition.of(parameters, settings_at)
    drawings = (
        figure_1(condition, seed),
        figure_3(parameters, settings_at, seed),
        figure_s1(condition),
        figure_s3(condition),
        figure_s4(condition),
    )
    return filter(None, drawings)


def figure_3(
    parameters: pd.DataFrame, settings_at: Callable[[float], RatesSettings], seed: int
) -> Drawing | None:
    """Fig. 3, or None if all its panels would be empty."""
    condition = Condition.of(parameters, settings_at)
    return rates_figure(condition, rates_table(parameters, settings_at), seed)
