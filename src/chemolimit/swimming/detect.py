"""From the images of a movie to the positions of its cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chemolimit.errors import InputError
from chemolimit.records import Floats, FrameSource, Image, Ints, Progress, no_progress
from chemolimit.settings.tracking import Detection
from chemolimit.swimming import spots
from chemolimit.swimming.background import (
    MIN_IMAGES,
    Background,
    estimate_background,
    read_image,
    split_windows,
)
from chemolimit.swimming.finder import NO_SPOTS, Appearance, Found, SpotFinder
from chemolimit.swimming.records import Detections, ImageState

_MIN_SIDE_PX = 16
_SAMPLE_SIDE_PX = 512
_FIRST_SIGMA_PX = 1.5
"""Smoothing this wide keeps three quarters of the signal of spots from 0.7 to 3.3 px."""
_SIGMA_RANGE_PX = (0.6, 8.0)
_ENOUGH_SPOTS = 10
"""With fewer in its probes, another window is tried for the cells' appearance."""
_MAX_WINDOWS_TRIED = 5
_CLEAR_POLARITY = 2.0
"""One polarity should have this many times the other's signal."""

Backgrounds = Callable[[int], Background | None]


@dataclass(frozen=True)
class _Survey:
    """What every job finds out about the whole movie, from the same few images."""

    appearance: Appearance
    clutter: float
    sample_index: int
    sample_image: Image
    sample_origin_px: tuple[int, int]
    n_spots: int
    warnings: list[str]


def detect_frames(
    source: FrameSource,
    start: int,
    stop: int,
    frame_interval_s: float,
    settings: Detection,
    progress: Progress = no_progress,
) -> Detections:
    """Find the cells in images start to stop. Each image's result is the same for any range."""
    _check(source, start, stop)
    edges = split_windows(source.n_frames, settings.background_window_s / frame_interval_s)

    @lru_cache(maxsize=1)
    def background(window: int) -> Background | None:
        over_time = settings.background == "time"
        return estimate_background(source, int(edges[window]), int(edges[window + 1]), over_time)

    survey = _survey(background, len(edges) - 1, settings)
    images, columns = [], []
    for found in _search(source, range(start, stop), edges, background, survey, settings):
        images.append((len(found.spots), found.state, found.light, found.noise))
        columns.append(found.spots[:, : spots.SIGMA].astype(np.float32))
        progress(len(images), stop - start)
    count, state, light, noise = np.array(images).T
    x, y, snr, error = np.concatenate(columns).T
    return Detections(
        first_image=start,
        frame_shape=source.frame_shape,
        count=count.astype(np.int32),
        state=state.astype(np.uint8),
        light=light.astype(np.float32),
        noise=noise.astype(np.float32),
        x_px=x.copy(),
        y_px=y.copy(),
        snr=np.minimum(snr, np.finfo(np.float16).max).astype(np.float16),
        error_px=error.astype(np.float16),
        polarity=survey.appearance.polarity,
        spot_sigma_px=survey.appearance.sigma_px,
        clutter=survey.clutter,
        background=settings.background,
        sample_image=survey.sample_image,
        sample_index=survey.sample_index,
        sample_origin_px=survey.sample_origin_px,
        warnings=survey.warnings,
    )


def _check(source: FrameSource, start: int, stop: int) -> None:
    if source.n_frames < MIN_IMAGES or min(source.frame_shape) < _MIN_SIDE_PX:
        height, width = source.frame_shape
        raise InputError(
            f"The movie has {source.n_frames} frames of {width} × {height} pixels, and tracking "
            f"needs at least {MIN_IMAGES} frames of {_MIN_SIDE_PX} × {_MIN_SIDE_PX}. Check that "
            "the sheet's path names the whole movie."
        )
    if not 0 <= start < stop <= source.n_frames:
        raise ValueError(f"A movie of {source.n_frames} images has no range {start} to {stop}.")


def _search(
    source: FrameSource,
    indices: range,
    edges: Ints,
    background: Backgrounds,
    survey: _Survey,
    settings: Detection,
) -> Iterator[Found]:
    for window in range(len(edges) - 1):
        inside = range(max(edges[window], indices.start), min(edges[window + 1], indices.stop))
        if not inside:
            continue
        fixed = background(window)
        if fixed is None:
            yield from (Found(ImageState.BLANK, NO_SPOTS) for _ in inside)
            continue
        finder = SpotFinder(fixed, survey.appearance, settings.threshold_sd)
        yield from (finder.find(read_image(source, index), settings.detector) for index in inside)


def _survey(background: Backgrounds, n_windows: int, settings: Detection) -> _Survey:
    """Look at the first window, and at others across the movie if it shows too few cells."""
    surveys = []
    for window in np.unique(np.linspace(0, n_windows - 1, _MAX_WINDOWS_TRIED).astype(int)):
        if fixed := background(int(window)):
            surveys.append(_survey_window(fixed, settings))
            if surveys[-1].n_spots >= _ENOUGH_SPOTS:
                break
    if not surveys:
        raise InputError(
            "No cells can be found: the frames sampled across the movie are blank or not numbers. "
            "Check the lamp, the shutter and the file."
        )
    return max(surveys, key=lambda survey: survey.n_spots)


def _survey_window(background: Background, settings: Detection) -> _Survey:
    def probe(polarity: str, sigma_px: float) -> tuple[SpotFinder, Floats]:
        finder = SpotFinder(background, Appearance(polarity, sigma_px), settings.threshold_sd)
        return finder, np.concatenate([finder.find(image).spots for _, image in background.probes])

    sigma_px = settings.spot_sigma_px or _FIRST_SIGMA_PX
    trials = {polarity: probe(polarity, sigma_px) for polarity in ("dark", "bright")}
    # Squared, since the halo of a phase-contrast cell is several weak spots.
    signal = {name: float(np.sum(table[:, spots.SNR] ** 2)) for name, (_, table) in trials.items()}
    polarity = max(signal, key=signal.__getitem__)
    if settings.polarity != "auto":
        polarity = settings.polarity
    finder, table = trials[polarity]
    if settings.spot_sigma_px is None and len(table):
        sigma_px = _spot_sigma(table)
        finder, table = probe(polarity, sigma_px)
    index, image = background.probes[len(background.probes) // 2]
    top, left = (max(size - _SAMPLE_SIDE_PX, 0) // 2 for size in image.shape)
    return _Survey(
        appearance=Appearance(polarity, sigma_px),
        clutter=finder.clutter(),
        sample_index=index,
        sample_image=image[top : top + _SAMPLE_SIDE_PX, left : left + _SAMPLE_SIDE_PX].copy(),
        sample_origin_px=(top, left),
        n_spots=len(table),
        warnings=_polarity_warnings(signal, polarity, settings),
    )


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
