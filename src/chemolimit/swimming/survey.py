"""What every job finds out about the whole movie, from the same few images."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chemolimit.errors import InputError
from chemolimit.records import Bools, Floats, Image
from chemolimit.settings.tracking import Detection
from chemolimit.swimming import spots
from chemolimit.swimming.background import Background, cropped, light_only
from chemolimit.swimming.finder import Appearance, SpotFinder
from chemolimit.swimming.trails import without_trails

Backgrounds = Callable[[int], Background | None]
"""The background over time of each window."""

_MIDDLE_PX = 512
_FIRST_SIGMA_PX = 1.5
"""Smoothing this wide keeps three quarters of the signal of spots from 0.7 to 3.3 px."""
_SIGMA_RANGE_PX = (0.6, 8.0)
_ENOUGH_SPOTS = 20
"""Fewer spots decide nothing, if more can be had."""
_MAX_WINDOWS_TRIED = 5
_CLEAR_POLARITY = 2.0
"""One polarity should have this many times the other's signal."""
_MAX_ERASED = 1 / 3
_SHIFT_GAIN = 1.4
_TRAIL_GAIN = 1.05
"""Trails are removed, which is slow, if the spots then have this many times the signal."""

_HARDLY_MOVING = (
    "Most particles hardly move, so only uneven light was removed, and dust is tracked too. If "
    "these should be swimming cells, check their motility; otherwise set "
    "swimming.detection.background to space."
)


@dataclass(frozen=True)
class Survey:
    """The automatic choices, and a sample to judge them by."""

    appearance: Appearance
    background: str
    trails: bool
    """Whether cells linger for so long that they must be taken out of the background."""
    clutter: float
    sample_index: int
    sample_image: Image
    sample_origin_px: tuple[int, int]
    n_spots: int
    warnings: list[str]


def survey_movie(background: Backgrounds, n_windows: int, settings: Detection) -> Survey:
    """Look at the first window, and at others across the movie if it shows too few cells."""
    surveys = []
    for window in np.unique(np.linspace(0, n_windows - 1, _MAX_WINDOWS_TRIED).astype(int)):
        if over_time := background(int(window)):
            surveys.append(_survey_window(over_time, settings))
            if surveys[-1].n_spots >= _ENOUGH_SPOTS:
                break
    if not surveys:
        raise InputError(
            "No cells can be found: the frames sampled across the movie are blank or not numbers. "
            "Check the lamp, the shutter and the file."
        )
    return max(surveys, key=lambda survey: survey.n_spots)


def _survey_window(over_time: Background, settings: Detection) -> Survey:
    starts = [max(size - _MIDDLE_PX, 0) // 4 * 2 for size in over_time.level.shape]
    rows, columns = (slice(start, start + _MIDDLE_PX) for start in starts)
    in_space = settings.background == "space"
    finder, n_spots, warnings = _fit_finder(
        light_only(over_time) if in_space else over_time, settings
    )
    if settings.background == "auto":
        in_space = _erases(cropped(over_time, rows, columns), finder.appearance, settings)
        if in_space:
            finder, n_spots, warnings = _fit_finder(light_only(over_time), settings)
            warnings.append(_HARDLY_MOVING)
    trails = not in_space and _trails_hide(
        cropped(over_time, rows, columns), finder.appearance, settings
    )
    index, image = over_time.probes[len(over_time.probes) // 2]
    return Survey(
        appearance=finder.appearance,
        background="space" if in_space else "time",
        trails=trails,
        clutter=finder.clutter(),
        sample_index=index,
        sample_image=image[rows, columns].copy(),
        sample_origin_px=(rows.start, columns.start),
        n_spots=n_spots,
        warnings=warnings,
    )


def _fit_finder(background: Background, settings: Detection) -> tuple[SpotFinder, int, list[str]]:
    """A finder that suits the probes' spots, their number, and any doubt."""
    sigma_px = settings.spot_sigma_px or _FIRST_SIGMA_PX
    shifting = _light_shifts(background, sigma_px)
    tables = {}
    for polarity in ("dark", "bright"):
        finder = SpotFinder(
            background, Appearance(polarity, sigma_px, shifting), settings.threshold_sd
        )
        tables[polarity] = np.concatenate(
            [finder.find(image).spots for _, image in background.probes]
        )
    # Squared, since the halo of a phase-contrast cell is several weak spots.
    signal = {name: float(np.sum(table[:, spots.SNR] ** 2)) for name, table in tables.items()}
    polarity = (
        max(signal, key=signal.__getitem__) if settings.polarity == "auto" else settings.polarity
    )
    table = tables[polarity]
    if settings.spot_sigma_px is None and len(table):
        sigma_px = _spot_sigma(table)
    finder = SpotFinder(background, Appearance(polarity, sigma_px, shifting), settings.threshold_sd)
    return finder, len(table), _polarity_warnings(signal, polarity, settings)


def _light_shifts(background: Background, sigma_px: float) -> bool:
    """Whether following the light across each frame removes much of the noise."""

    def finder(shifting: bool) -> SpotFinder:
        return SpotFinder(background, Appearance("dark", sigma_px, shifting), threshold_sd=1)

    steady = finder(False)
    return steady.clutter() > _SHIFT_GAIN and steady.noise > _SHIFT_GAIN * finder(True).noise


def _erases(over_time: Background, appearance: Appearance, settings: Detection) -> bool:
    """Whether the background over time swallows many particles that, unlike dust, do move."""
    (_, first), *_, (_, last) = over_time.probes
    in_space, threshold = light_only(over_time), settings.threshold_sd
    everything = SpotFinder(in_space, appearance, threshold).find(first).spots
    # Lower thresholds for the second looks, so that noise alone makes no spot vanish.
    later = SpotFinder(in_space, appearance, threshold / 2).find(last).spots
    kept = SpotFinder(over_time, appearance, threshold * 3 / 4).find(first).spots
    width_px = max(appearance.sigma_px, 1.0)
    moving = everything[~_has_neighbour(everything, later, width_px)]
    n_erased = np.sum(~_has_neighbour(moving, kept, 2 * width_px))
    return bool(n_erased >= max(_ENOUGH_SPOTS, _MAX_ERASED * len(moving)))


def _trails_hide(over_time: Background, appearance: Appearance, settings: Detection) -> bool:
    """Whether the cells' own marks in the background weaken them."""
    plain = SpotFinder(over_time, appearance, settings.threshold_sd)
    mended = SpotFinder(without_trails(plain), appearance, settings.threshold_sd)
    before, after = (
        sum(finder.find(im).spots[:, spots.SNR].sum() for _, im in over_time.probes)
        for finder in (plain, mended)
    )
    return bool(after > _TRAIL_GAIN * before)


def _has_neighbour(table: Floats, others: Floats, radius_px: float) -> Bools:
    x, y = others[:, spots.X], others[:, spots.Y]
    near = [np.any((x - s[spots.X]) ** 2 + (y - s[spots.Y]) ** 2 < radius_px**2) for s in table]
    return np.array(near, dtype=bool)


def _spot_sigma(table: Floats) -> float:
    """The median width of the stronger half of the spots, which are the cells in focus."""
    strong = table[table[:, spots.SNR] >= np.median(table[:, spots.SNR])]
    return float(np.clip(np.median(strong[:, spots.SIGMA]), *_SIGMA_RANGE_PX).round(2))


def _polarity_warnings(signal: dict[str, float], polarity: str, settings: Detection) -> list[str]:
    other = "dark" if polarity == "bright" else "bright"
    if settings.polarity == "auto" and _CLEAR_POLARITY * signal[other] > signal[polarity]:
        return [
            f"The movie has both dark and bright spots, and only the {polarity} ones were tracked. "
            "Look at the sample frame, and set swimming.detection.polarity."
        ]
    if signal[other] > _CLEAR_POLARITY * signal[polarity]:
        return [
            f"swimming.detection.polarity is {polarity}, but most spots in the movie are {other}."
        ]
    return []
