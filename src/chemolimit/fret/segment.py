"""Find the cells in a mean image, whatever their size and brightness."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage
from skimage.segmentation import watershed

from chemolimit.fret.background import sample, without_background
from chemolimit.records import Bools, Floats, Image

_SMOOTHING_PX = 1.0
_SMALLEST_CELL_PX = 7
# Two peaks are two cells if the light between them falls below this share of the lower peak.
_SADDLE = 0.6
# A blurred edge falls from 50% to 16% over one standard deviation of the blur.
_OUTLINE, _ONE_BLUR_OUT = 0.5, 0.16
# Specks this much fainter than the cells are no cells, however small the noise is.
_FAINTEST = 0.02
_COLUMNS = ["y_px", "x_px", "area_px", "width_px", "blur_px", "misfit"]

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Segmentation:
    """The outlines of cells at half their height. The k-th row of `cells` has the label k + 1."""

    labels: Image
    cells: pd.DataFrame
    picture: Image
    """The smoothed image without its background."""

    @property
    def centres(self) -> Floats:
        """(row, column) of each cell."""
        return self.cells[["y_px", "x_px"]].to_numpy()

    @property
    def width_px(self) -> float:
        """The width of a typical cell."""
        return float(self.cells["width_px"].median())

    @property
    def blur_px(self) -> float:
        """The standard deviation of the blur of a typical cell's edge."""
        return float(self.cells["blur_px"].median())


def segment(image: Image, threshold: float, smoothing_px: float = _SMOOTHING_PX) -> Segmentation:
    """The cells whose peak lies `threshold` standard deviations above the background."""
    picture = ndimage.gaussian_filter(without_background(image), smoothing_px, truncate=3)
    values = sample(picture)
    # Cells only add light, so the negative values are noise alone.
    noise = float(np.sqrt(np.mean(np.square(values[values <= 0])))) if values.min() <= 0 else 0.0
    floor = max(threshold * noise, _FAINTEST * _typical_peak(picture, threshold * noise))
    blobs, _ = ndimage.label(picture > floor / 2)
    labels = np.zeros(image.shape, dtype=np.int32)
    rows = []
    for number, window in enumerate(ndimage.find_objects(blobs), start=1):
        light = np.where(blobs[window] == number, picture[window], 0)
        if light.max() <= floor:
            continue
        for territory in _territories(light, floor, noise):
            own = light * territory
            core = own > _OUTLINE * own.max()
            if core.sum() >= _SMALLEST_CELL_PX:
                rows.append(_describe(own, core, window, smoothing_px))
                labels[window][core] = len(rows)
    return Segmentation(labels, pd.DataFrame(rows, columns=_COLUMNS, dtype=float), picture)


def _typical_peak(picture: Image, floor: float) -> float:
    """A height that bright cells reach, which one very bright object does not raise."""
    blobs, _ = ndimage.label(picture[::2, ::2] > floor)
    peaks = [picture[::2, ::2][window].max() for window in ndimage.find_objects(blobs)]
    return float(np.percentile(peaks, 75, method="lower")) if peaks else 0.0


def _territories(light: Image, floor: float, noise: float) -> Iterator[Bools]:
    """Divide a patch of light among its cells."""
    is_peak = (light == ndimage.maximum_filter(light, 3)) & (light > floor)
    peaks = np.argwhere(is_peak)[np.argsort(-light[is_peak], kind="stable")]
    seeds = np.zeros(light.shape, dtype=np.int32)
    seeds[tuple(peaks[0])] = count = 1
    for peak in map(tuple, peaks[1:]):
        hills, _ = ndimage.label(light > max(_SADDLE * light[peak] - 2 * noise, 0))
        if (
            light[hills == hills[peak]].max() <= light[peak]
            and not seeds[hills == hills[peak]].any()
        ):
            seeds[peak] = count = count + 1
    owner = watershed(-light, seeds, mask=light > 0) if count > 1 else light > 0
    for number in range(1, count + 1):
        yield owner == number


def _describe(light: Image, core: Bools, window: Window, smoothing_px: float) -> list[float]:
    """One row of `Segmentation.cells`."""
    peak, points = light.max(), np.argwhere(core)
    # These weights vanish on the outline, so the centre does not depend on the pixel grid.
    centre = np.average(points, axis=0, weights=light[core] - _OUTLINE * peak)
    minor, major = np.sqrt(np.linalg.eigvalsh(np.cov(points.T, bias=True)) + 1 / 12)
    area = len(points)
    # Growing a convex shape by r adds perimeter·r + π·r² to its area.
    perimeter = 4 * np.pi * np.sqrt((minor**2 + major**2) / 2)
    added = np.sum(light > _ONE_BLUR_OUT * peak) - area
    edge = (np.sqrt(perimeter**2 + 4 * np.pi * added) - perimeter) / (2 * np.pi)
    # The smoothing widens an edge, though less than in quadrature for cells this narrow.
    blur = np.sqrt(max(edge**2 - smoothing_px**2 / 2, 0.5))
    y, x = centre + np.array([window[0].start, window[1].start])
    return [y, x, area, 4 * minor, blur, _rod_misfit(light / peak)]


def _rod_misfit(light: Image) -> float:
    """How far light of peak 1 is from that of one rod or ellipse, as a root mean square."""
    inside = light > _ONE_BLUR_OUT
    points, values = np.argwhere(inside).astype(float), light[inside]
    points -= np.average(points, axis=0, weights=values - _ONE_BLUR_OUT)
    variances, axes = np.linalg.eigh(np.cov(points.T, aweights=values - _ONE_BLUR_OUT, bias=True))
    across, along = np.abs(points @ axes).T
    minor, major = variances + 1 / 12
    half_axis = np.sqrt(3 * (major - minor))
    radii = [np.hypot(across, np.maximum(along - k * half_axis, 0)) for k in (0.75, 0.9)]
    radii.append(np.hypot(across, along * np.sqrt(minor / major)))
    profiles = np.stack(radii)[:, :, None] ** np.arange(4)
    fitted = profiles @ (np.linalg.pinv(profiles) @ values[:, None])
    return float(np.sqrt(np.mean((fitted[:, :, 0] - values) ** 2, axis=1).min()))
