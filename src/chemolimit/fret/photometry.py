"""The loop over pixels: the weighted sums of every cell in one view of one image."""

import numba
import numpy as np

from chemolimit.fret.apertures import CORE, Apertures
from chemolimit.records import Floats, Image, Ints

PEAK = CORE + 1


def measure(
    frame: Image, window: Ints, apertures: Apertures, shift: Floats, hot_pixels: Ints
) -> Floats:
    """Cells × (FLUX, MOMENT_Y, MOMENT_X, CORE, PEAK), with the apertures moved by `shift`.

    The view is the `window` (top, left, rows, columns) of `frame`. PEAK is the highest raw value
    under a cell. `hot_pixels` are (row, column) in the view, sorted.
    """
    if frame.dtype not in (np.uint8, np.uint16):
        frame = frame.astype(np.float32, copy=False)
    # One compiled version for each pixel type, whether or not the reader's buffer is writable.
    pixels = frame.view()
    pixels.flags.writeable = False
    return _measure(pixels, window, apertures.boxes, apertures.weights, shift, hot_pixels)


@numba.njit(cache=True)
def _measure(
    frame: Image, window: Ints, boxes: Ints, weights: Image, shift: Floats, hot: Ints
) -> Floats:
    sums = np.empty((len(boxes), PEAK + 1))
    # Patches are flat, so that each step is one long loop, which the processor vectorises. The
    # two last columns of a patch wrap around, and have no weight.
    longest = ((boxes[:, 2] + 2) * boxes[:, 3]).max() + 2
    raw, half = np.zeros(longest, np.float32), np.zeros(longest, np.float32)
    moved = np.zeros(longest, np.float32)
    whole_y, whole_x = round(shift[0]), round(shift[1])
    hot_rows = hot[:, 0].copy()
    for cell in range(len(boxes)):
        top, left, rows, columns, start = boxes[cell]
        top, left, size = top + whole_y - 1, left + whole_x - 1, rows * columns
        patch = raw[: size + 2 * columns].reshape(rows + 2, columns)
        _copy_patch(frame, window, top, left, patch)
        for k in range(np.searchsorted(hot_rows, top), np.searchsorted(hot_rows, top + rows + 2)):
            _mend(patch, hot[k, 0] - top, hot[k, 1] - left)
        _interpolate(raw, columns, shift[0] - whole_y, half[:size])
        _interpolate(half, 1, shift[1] - whole_x, moved[: size - 2])
        for kind in range(PEAK):
            sums[cell, kind] = _dot(weights[kind, start : start + size - 2], moved)
        sums[cell, PEAK] = _peak(weights[CORE, start : start + size], raw[columns + 1 :])
    return sums


@numba.njit(cache=True)
def _copy_patch(frame: Image, window: Ints, top: int, left: int, patch: Image) -> None:
    """Past the edge of the view, its last pixels are repeated."""
    rows, columns = patch.shape
    inside = left >= 0 and left + columns <= window[3]
    for row in range(rows):
        line = frame[window[0] + min(max(top + row, 0), window[2] - 1), window[1] :]
        target = patch[row]
        if inside:
            source = line[left:]
            for column in range(columns):
                target[column] = source[column]
        else:
            for column in range(columns):
                target[column] = line[min(max(left + column, 0), window[3] - 1)]


@numba.njit(cache=True)
def _mend(patch: Image, row: int, column: int) -> None:
    """Replace a hot pixel by the mean of its two neighbours in the row."""
    last = patch.shape[1] - 1
    if 0 <= column <= last:
        before, after = abs(column - 1), last - abs(last - column - 1)
        patch[row, column] = (patch[row, before] + patch[row, after]) / 2


@numba.njit(cache=True, inline="always")
def _interpolate(values: Image, step: int, fraction: float, out: Image) -> None:
    """Shift by a fraction of a pixel, with a quadratic B-spline.

    Unlike linear interpolation, it blurs by the same amount at every fraction, so drift does not
    change the share of a cell's light that falls into its aperture.
    """
    before = np.float32((0.5 - fraction) ** 2 / 2)
    after = np.float32((0.5 + fraction) ** 2 / 2)
    middle = np.float32(0.75 - fraction**2)
    second, third = values[step:], values[2 * step :]
    for k in range(out.size):
        out[k] = before * values[k] + middle * second[k] + after * third[k]


@numba.njit(cache=True, fastmath={"reassoc", "contract"})
def _dot(weights: Image, values: Image) -> float:
    # The weights sum to zero, so a constant may go: this keeps a large offset out of the rounding.
    total, offset = np.float32(0), values[0]
    for k in range(weights.size):
        total += weights[k] * (values[k] - offset)
    return float(total)


@numba.njit(cache=True)
def _peak(core: Image, values: Image) -> float:
    # In integers, because a maximum of floats is not vectorised. Cameras clip at whole counts.
    peak = np.int32(0)
    for k in range(core.size):
        peak = max(peak, np.int32(values[k]) if core[k] > 0.5 else np.int32(0))
    return float(peak)
