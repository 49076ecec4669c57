"""The response of each cell to steps: the paper's fit, and one of response and noise together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chemolimit.fret.records import Traces
from chemolimit.inference import cell_table
from chemolimit.inference.cell_records import CellFits
from chemolimit.inference.kalman import (
    KALMAN_PARAMETERS,
    innovations,
    kalman_log_likelihood,
    response,
)
from chemolimit.inference.linearity import check_linearity
from chemolimit.inference.noise import noise_priors
from chemolimit.inference.sampler import Posterior, sample_posterior
from chemolimit.inference.step_fit import averaged_model, fit_steps, response_priors, resting_level
from chemolimit.inference.steps import StepDesign, average_steps, design_steps
from chemolimit.inference.whiteness import whiteness_p_value, whiteness_warnings
from chemolimit.records import Floats, Progress, no_progress
from chemolimit.settings.fits import ResponseSettings
from chemolimit.settings.sampler import SamplerSettings

NAMES = ("G", "tau_1", "tau_2")
JOINT_COLUMNS = {0: "G_joint", 3: "D_n", 4: "tau_n", 5: "measurement_noise"}


def fit_response(
    traces: Traces,
    c0_uM: float,
    settings: ResponseSettings,
    sampler: SamplerSettings,
    seed: int,
    progress: Progress = no_progress,
) -> CellFits:
    """Fit every kept cell."""
    design = design_steps(traces.time_s, traces.fit_frames, traces.stimulus, c0_uM, settings)
    reasons = cell_table.choose_cells(traces, design.point >= 0, settings.min_frames, "response")
    resolvable = _resolvable(design)
    kept = [i for i, reason in enumerate(reasons) if not reason]
    rows, draws, curves = [], [], []
    for done, i in enumerate(kept):
        activity = np.where(design.usable, traces.activity[i], np.nan)
        averaged = average_steps(activity, design)
        fit = fit_steps(activity, averaged, design, settings, sampler, (seed, i))
        joint = fit_jointly(activity, fit.map, design, settings, sampler, (seed, i, 1))
        level = resting_level(fit.map, averaged, design)
        errors = innovations(joint.map, design.timeline, activity)
        rows.append(
            cell_table.estimate_columns(fit, dict(enumerate(NAMES)))
            | {"a0": level, "effective_samples": fit.effective_samples, "converged": fit.converged}
            | cell_table.estimate_columns(joint, JOINT_COLUMNS)
            | {
                "joint_effective_samples": joint.effective_samples,
                "joint_converged": joint.converged,
                "frames": errors.size,
                "whiteness_p": whiteness_p_value(errors),
            }
        )
        draws.append(cell_table.stored_draws(joint))
        seen = np.where(averaged.weight > 0, 1, np.nan)
        model = averaged_model(fit.map[None], averaged, design)[:, 0]
        curves.append([averaged.mean - level, seen * model, (seen * averaged.weight) ** -0.5])
        progress(done + 1, len(kept))

    cells = cell_table.cell_table(traces, reasons, rows)
    for name, low, high in resolvable.itertuples(index=False):
        cells[f"{name}_determined"] &= cells[name].between(low, high)
    curve, curve_model, curve_error = np.swapaxes(curves, 0, 1)
    G, tau_1, tau_2, a0 = cells[[*NAMES, "a0"]].median()
    shape = pd.Series(response(np.array([[1, tau_1, tau_2]]), design.timeline)[:, 0])
    shape = shape.groupby(design.point).mean().loc[0:].to_numpy()
    steps, saturation = check_linearity(design.points, curve, shape, a0, G, c0_uM)
    p_values = cells["whiteness_p"].dropna().to_numpy()
    return CellFits(
        cells=cells,
        sample_names=list(KALMAN_PARAMETERS),
        samples=np.array(draws),
        resolvable=resolvable,
        points=design.points,
        curve=curve,
        curve_model=curve_model,
        curve_error=curve_error,
        steps=steps,
        model_holds=not saturation,
        warnings=[
            *traces.warnings,
            *saturation,
            *_limit_warnings(design, settings),
            *whiteness_warnings(p_values, "The single-cell D_n, tau_n and eta"),
            *cell_table.convergence_warnings(cells, ["converged", "joint_converged"]),
        ],
    )


def fit_jointly(
    activity: Floats,
    guess: Floats,
    design: StepDesign,
    settings: ResponseSettings,
    sampler: SamplerSettings,
    seed: Sequence[int],
) -> Posterior:
    """The posterior of `KALMAN_PARAMETERS`, from the unaveraged trace."""
    centred = activity - np.nanmean(activity)
    fluctuations = centred - response(guess[None], design.timeline)[:, 0]
    priors, guesses = noise_priors(design.time_s[design.usable], fluctuations)
    return sample_posterior(
        lambda theta: kalman_log_likelihood(theta, design.timeline, centred),
        response_priors(settings) + priors,
        np.hstack([np.tile(guess, (len(guesses), 1)), guesses]),
        seed,
        sampler,
    )


def _resolvable(design: StepDesign) -> pd.DataFrame:
    """A rise that is 98% over by the first frame is not seen, nor a decay beyond the last."""
    lag_s = design.points["lag_s"]
    first, last = lag_s[lag_s > 0].min(), lag_s.max()
    return pd.DataFrame(
        {"parameter": ["tau_1", "tau_2"], "low": [first / 4, first / 2], "high": [last, 1.5 * last]}
    )


def _limit_warnings(design: StepDesign, settings: ResponseSettings) -> list[str]:
    if not design.frames_beyond_limit:
        return []
    return [
        f"{design.frames_beyond_limit} frames were left out, during or just after steps larger "
        f"than response.max_step_fraction ({settings.max_step_fraction:g})."
    ]
