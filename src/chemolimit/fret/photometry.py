"""The loop over pixels: the light and position of every cell in one view of one image."""

import numba
import numpy as np

from chemolimit.fret.apertures import Apertures
from chemolimit.records import Floats, Image, Ints

FLUX, PEAK, ROW, COLUMN = range(4)

Taps = tuple[np.float32, np.float32, np.float32]

_VECTORISED = {"reassoc", "contract", "nsz"}
_CHUNK_PX = 32  # Rows are copied in whole vectors; the next row overwrites the excess.


def measure(
    frame: Image, window: Ints, apertures: Apertures, shift: Floats, hot_pixels: Ints
) -> Floats:
    """Cells × (FLUX, PEAK, ROW, COLUMN), with the apertures moved by `shift`.

    The view is the `window` (top, left, rows, columns) of `frame`. PEAK is the highest raw value
    in an aperture; ROW and COLUMN are the centre of its light, within its moving patch.
    `hot_pixels` are (row, column) in the view, sorted.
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
    result = np.empty((len(boxes), 4))
    # Patches are flat, so that each step is one long loop, which the processor vectorises. The
    # two last columns of a patch wrap around, and have no weight.
    longest = ((boxes[:, 2] + 2) * boxes[:, 3]).max() + _CHUNK_PX
    raw, blurred = np.zeros(longest, np.float32), np.zeros(longest, np.float32)
    whole_y, whole_x = round(shift[0]), round(shift[1])
    taps_y, taps_x = _taps(shift[0] - whole_y), _taps(shift[1] - whole_x)
    hot_rows = hot[:, 0].copy()
    for cell in range(len(boxes)):
        top, left, rows, columns, start = boxes[cell]
        top, left, size = top + whole_y - 1, left + whole_x - 1, rows * columns
        _copy_patch(frame, window, top, left, rows + 2, columns, raw)
        for k in range(np.searchsorted(hot_rows, top), np.searchsorted(hot_rows, top + rows + 2)):
            if 0 <= hot[k, 1] - left < columns:
                _mend(raw[(hot[k, 0] - top) * columns :][:columns], hot[k, 1] - left)
        _shift_rows(raw, columns, taps_y, blurred[:size])
        own = weights[start : start + size - 2]
        result[cell] = _sums(own, blurred, raw[columns + 1 :], columns, taps_x)
    return result


@numba.njit(cache=True)
def _taps(fraction: float) -> Taps:
    """A quadratic B-spline, to shift by a fraction of a pixel.

    Unlike linear interpolation, it blurs by the same amount at every fraction, so drift does not
    change the share of a cell's light that falls into its aperture.
    """
    before, after = (0.5 - fraction) ** 2 / 2, (0.5 + fraction) ** 2 / 2
    return np.float32(before), np.float32(1 - before - after), np.float32(after)


@numba.njit(cache=True)
def _copy_patch(
    frame: Image, window: Ints, top: int, left: int, rows: int, columns: int, patch: Image
) -> None:
    """Past the edge of the view, its last pixels are repeated."""
    pixels, width = frame.reshape(-1), frame.shape[1]
    padded = -(-columns // _CHUNK_PX) * _CHUNK_PX
    inside = left >= 0 and left + padded <= window[3]
    for row in range(rows):
        line = (window[0] + min(max(top + row, 0), window[2] - 1)) * width + window[1]
        if inside:
            # Unsigned indices spare the check for negative ones, which prevents vectorising.
            source, target = np.uint64(line + left), np.uint64(row * columns)
            for k in range(np.uint64(padded)):
                patch[target + k] = pixels[source + k]
        else:
            for column in range(columns):
                place = min(max(left + column, 0), window[3] - 1)
                patch[row * columns + column] = pixels[line + place]


@numba.njit(cache=True)
def _mend(line: Image, column: int) -> None:
    """Replace a hot pixel by the mean of its two neighbours in the row."""
    last = line.size - 1
    line[column] = (line[abs(column - 1)] + line[last - abs(last - column - 1)]) / 2


@numba.njit(cache=True, fastmath=_VECTORISED)
def _shift_rows(raw: Image, columns: int, taps: Taps, out: Image) -> None:
    # No result depends on a constant, and without it a large offset stays out of the rounding.
    second, third, offset = raw[columns:], raw[2 * columns :], raw[0]
    for k in range(out.size):
        out[k] = taps[0] * raw[k] + taps[1] * second[k] + taps[2] * third[k] - offset


@numba.njit(cache=True, fastmath=_VECTORISED)
def _sums(weights: Image, values: Image, raw: Image, columns: int, taps: Taps) -> tuple[float, ...]:
    """Shift along the rows, and sum. Positive weights are the aperture, negative ones the ring."""
    zero, half, per_row = np.float32(0), np.float32(0.5), np.float32(1 / columns)
    flux = light = light_y = light_k = area = area_y = area_k = zero
    # In integers, because a maximum of floats is not vectorised. Cameras clip at whole counts.
    peak = np.int32(0)
    second, third = values[1:], values[2:]
    for k in range(weights.size):
        value = taps[0] * values[k] + taps[1] * second[k] + taps[2] * third[k]
        inside = weights[k] if weights[k] > zero else zero
        index = np.float32(np.int32(k))
        y = np.floor((index + half) * per_row)
        flux += weights[k] * value
        light, area = light + inside * value, area + inside
        light_y, area_y = light_y + inside * value * y, area_y + inside * y
        light_k, area_k = light_k + inside * value * index, area_k + inside * index
        count = np.int32(raw[k])
        peak = np.int32(max(peak, count if inside > half else np.int32(0)))
    if not flux > 0:
        return np.float64(flux), np.float64(peak), np.nan, np.nan
    background = (light - flux) / area
    row = np.float64((light_y - background * area_y) / flux)
    place = np.float64((light_k - background * area_k) / flux)
    return np.float64(flux), np.float64(peak), row, place - row * columns
