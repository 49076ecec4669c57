"""The regular grid of frames behind timestamps that jitter, arrive in bursts and skip frames.

A timestamp is the frame's slot on the grid plus a delay. A late frame is followed by early ones,
so that the delay falls again; a dropped frame raises the delay of all later ones for good.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chemolimit.records import Floats, Ints

_BURST_GAP = 0.5
"""A frame that is followed within this many intervals waited in a buffer: its time says little."""
_MEDIAN_FRAMES = 21
"""A running median of this length takes jitter out of the delays and keeps their steps."""
_DROP = 0.6
"""A lasting rise of the delay by more intervals than this is a dropped frame."""
_FOLLOW = 0.05
"""The share of a smaller change that is put down, at each frame, to clocks that run apart."""
_LONGEST_TRANSFER_S = 0.1
"""Frames from a buffer come faster than this; slower ones are the blocks of a protocol."""
_MAX_REFITS = 8
"""A wrong interval fakes drops, and drops bias the interval, so the two are found in turn."""
_RATE_FRAMES = 64
"""Longer than a burst, so that the rate over this many frames is about the camera's."""


def sound_times(times_s: Floats) -> Floats | None:
    """Timestamps counted from the first, unless some are missing or they do not advance."""
    if len(times_s) < 2 or not np.isfinite(times_s).all() or (np.diff(times_s) < 0).any():
        return None
    return times_s - times_s[0] if _rough_interval(times_s) > 0 else None


def frame_numbers(times_s: Floats | None, n_frames: int) -> Ints:
    """Each image's slot on the regular time grid, from 0: dropped frames leave holes."""
    if times_s is None or sound_times(times_s[:n_frames]) is None:
        return np.arange(n_frames)
    return _grid(times_s[:n_frames])[0]


def frame_interval(times_s: Floats) -> float:
    """The spacing of the grid in seconds, from sound timestamps."""
    return _grid(times_s)[1]


def _rough_interval(times_s: Floats) -> float:
    lag = max(1, min(_RATE_FRAMES, len(times_s) // 8))
    return float(np.median(times_s[lag:] - times_s[:-lag])) / lag


def _grid(times_s: Floats) -> tuple[Ints, float]:
    gaps = np.diff(times_s)
    rough = _rough_interval(times_s)
    typical = float(np.median(gaps))
    if min(_BURST_GAP * rough, _LONGEST_TRANSFER_S) < typical < rough:
        rough = typical  # not bursts: drops or pauses have lengthened the mean
    is_prompt = gaps >= _BURST_GAP * rough
    # The end of the recording may have cut a burst short.
    prompt = np.flatnonzero(np.append(is_prompt, is_prompt[-1] and typical >= _BURST_GAP * rough))
    slots = np.arange(len(times_s))
    if len(prompt) < 2:
        return slots, rough
    spans, counts = np.diff(times_s[prompt]), np.diff(prompt)
    interval = float(np.quantile(spans / counts, 0.5, method="lower"))
    for _ in range(3):
        usual = np.abs(spans / counts - interval) <= interval / 2
        interval = float(spans[usual].sum() / counts[usual].sum())
    for _ in range(_MAX_REFITS):
        dropped = np.zeros(len(times_s), np.int64)
        new_drops = np.diff(_lasting_steps(times_s[prompt] / interval - prompt))
        for step in np.flatnonzero(new_drops):
            dropped[prompt[step] + 1] = new_drops[step]
        slots = np.arange(len(times_s)) + np.cumsum(dropped)
        fitted = _slope(slots[prompt], times_s[prompt], np.cumsum(dropped)[prompt]) or interval
        is_settled, interval = abs(fitted / interval - 1) < 1e-3, fitted
        if is_settled:
            break
    return slots, interval


def _lasting_steps(delays: Floats) -> Ints:
    """How many whole intervals each delay has risen by, never to fall back."""
    padded = np.pad(delays, _MEDIAN_FRAMES // 2, mode="edge")
    smooth = np.median(sliding_window_view(padded, _MEDIAN_FRAMES), axis=1).tolist()
    level, total, totals = smooth[0], 0, []
    for delay in smooth:
        step = round(delay - level) if abs(delay - level) > _DROP else 0
        total += step
        level += step + _FOLLOW * (delay - level - step)
        totals.append(total)
    return np.minimum.accumulate(totals[::-1])[::-1]


def _slope(slots: Ints, times_s: Floats, runs: Ints) -> float:
    """Least squares within runs of frames, since a pause need not last whole intervals."""
    counts = np.maximum(np.bincount(runs), 1)
    x = slots - (np.bincount(runs, slots) / counts)[runs]
    return float(x @ times_s / (x @ x)) if x.any() else 0.0
