"""The search for spots of one polarity and size against one background."""

from dataclasses import dataclass

import numpy as np

from chemolimit.records import Floats, Image
from chemolimit.swimming import spots
from chemolimit.swimming.background import (
    TILE_BINS,
    TILE_PX,
    Background,
    Floats32,
    is_lit,
    is_uniform,
    large_scale,
    least_noise,
    read_only,
)
from chemolimit.swimming.light import Light, fit_light, strip_means
from chemolimit.swimming.records import ImageState
from chemolimit.swimming.screen import screen

NO_SPOTS = np.empty((0, 5))

_MIN_WIDTH_PX = 1.0
"""Narrower weights are sampled so coarsely that they draw positions toward pixel centres."""
_NOISE_POINTS = 2500
"""In each probe image; they give the noise to about 2%."""
_NOISE_QUANTILES, _SD_BETWEEN = (0.025, 0.3), 1.4356
"""Cells add to one side of the residual only, so the noise is read from the other side."""
_MAX_MISFIT = 6.0
"""An image that misses the background by this many times the usual amount is corrupt."""
_SHIFT_TILE_PX = 16
_SCREEN_TAPS = np.array([[0, 1, 1], [0.5, 1, 0.5], [1, 1, 1]], dtype=np.float32)
_GOOD_SCREEN = 0.6
"""The narrowest taps that keep this share of the signal-to-noise ratio are used: they part close
cells best, and still pass little noise."""


@dataclass(frozen=True)
class Appearance:
    """What a movie and its cells look like."""

    polarity: str
    sigma_px: float
    shifting_light: bool
    """The pattern of the light changes between frames. Following it takes ten times as long."""


@dataclass(frozen=True)
class Found:
    """The spots of one image, with the columns of `spots.place_spots`."""

    state: ImageState
    spots: Floats
    light: float = np.nan
    noise: float = np.nan


class SpotFinder:
    """Measures the noise on the background's probes, then finds spots in any image."""

    def __init__(self, background: Background, appearance: Appearance, threshold_sd: float) -> None:
        self.background, self.appearance = background, appearance
        self.threshold_sd = threshold_sd
        self.sign = 1.0 if appearance.polarity == "bright" else -1.0
        self.width_px = max(appearance.sigma_px, _MIN_WIDTH_PX)
        probes = [image for _, image in background.probes]
        lights = [fit_light(strip_means(image), background.strips) for image in probes]
        self._probes = [self._residual(*pair) for pair in zip(probes, lights, strict=True)]
        self._typical_spread = float(np.median(background.tile_spread))
        self._least_noise = least_noise(probes[0])
        self._noise_per_spread = self._measure_noise(self.width_px)
        self.noise = self._noise_per_spread * self._typical_spread
        self._usual_misfit = max(np.median([light.misfit for light in lights]), self.noise / 4)
        self._taps, self._screen_sd = _screen_filter(appearance.sigma_px, self.width_px)
        # Peaks are never neighbours, so they all fit.
        self._bins = np.empty((background.binned[::2, ::2].size, 2), np.int64)

    def clutter(self) -> float:
        """The noise at the scale of a cell over that of single pixels."""
        narrow = 0.2  # Weights of this width take in one pixel alone.
        single = self._measure_noise(narrow, scale=np.sqrt(np.pi) * narrow)
        return self._noise_per_spread / single

    def find(self, image: Image, detector: str = "fast") -> Found:
        """The spots of an image, or the reason why it has none."""
        strips = strip_means(image)
        light = fit_light(strips, self.background.strips)
        if is_uniform(image, strips):
            return Found(ImageState.BLANK, NO_SPOTS, light.ratio)
        if not light.misfit <= _MAX_MISFIT * self._usual_misfit:
            return Found(ImageState.CORRUPT, NO_SPOTS, light.ratio)
        if not is_lit(light):
            return Found(ImageState.BLANK, NO_SPOTS, light.ratio)
        # Shot noise grows with the light; read noise does not fall with it.
        excess = np.sqrt(max(light.gain, 1.0))
        noise = spots.Noise(
            self.background.spread,
            self.background.tile_spread,
            self._noise_per_spread * excess,
            TILE_BINS,
        )
        locate = self._locate_fast if detector == "fast" else self._locate_with_trackpy
        table = locate(self._residual(image, light), noise)
        return Found(ImageState.SOUND, table, light.ratio, self.noise * excess)

    def residuals(self) -> list[Floats32]:
        """The probes without their background, in which cells are positive."""
        return [_evaluate(probe) for probe in self._probes]

    def _residual(self, image: Image, light: Light) -> spots.Residual:
        level = self.background.level
        if self.appearance.shifting_light:
            tile_px = max(_SHIFT_TILE_PX, int(10 * self.width_px))
            shift = large_scale(image - light.gain * level - light.offset, tile_px)
            image = read_only(image - shift)
        return spots.Residual(image, level, light.gain, light.offset, self.sign)

    def _locate_fast(self, residual: spots.Residual, noise: spots.Noise) -> Floats:
        limit = noise.tile_spread * np.float32(noise.per_spread * self.threshold_sd)
        limit *= self._screen_sd
        n = screen(residual, self.background.binned, self._taps, limit, TILE_BINS, self._bins)
        centre = 0.5 + 2 * (self._taps[2] - self._taps[0]) / self._taps.sum(dtype=float)
        starts = 2.0 * self._bins[:n, ::-1] + centre
        return spots.place_spots(residual, noise, starts, self.width_px, self.threshold_sd)

    def _locate_with_trackpy(self, residual: spots.Residual, noise: spots.Noise) -> Floats:
        """trackpy's positions, for those of its features that pass the same threshold."""
        import trackpy  # Slow to import, and seldom needed.

        clean = _evaluate(residual) / self.noise
        # trackpy finds features in pure noise unless its band-pass has a threshold: 3 SD here.
        features = trackpy.locate(
            clean,
            diameter=2 * int(np.ceil(2.5 * self.width_px)) + 1,
            noise_size=self.width_px,
            threshold=3 / (2 * np.sqrt(np.pi) * self.width_px),
            percentile=0,
            characterize=False,
        )
        rows = [NO_SPOTS]
        for position in features[["x", "y"]].to_numpy(dtype=float):
            start = np.array([position])
            row = spots.place_spots(residual, noise, start, self.width_px, self.threshold_sd)
            row = row[np.argsort(np.hypot(*(row[:, :2] - position).T))[:1]]
            row[:, [spots.X, spots.Y]] = position
            rows.append(row)
        return np.concatenate(rows)

    def _measure_noise(self, w: float, scale: float = 1.0) -> float:
        """The noise of a pixel per unit of spread, as it shows after smoothing."""
        tiles = self.background.tile_spread
        shape = np.array(self.background.level.shape)
        margin = np.minimum(int(2 * w), shape // 4)
        step = max(int(np.sqrt(shape.prod() / _NOISE_POINTS)) | 1, 1)
        y, x = np.mgrid[
            margin[0] : shape[0] - margin[0] : step, margin[1] : shape[1] - margin[1] : step
        ].reshape(2, -1)
        spread = tiles[
            np.minimum(y // TILE_PX, tiles.shape[0] - 1),
            np.minimum(x // TILE_PX, tiles.shape[1] - 1),
        ]
        points = np.column_stack([x, y]).astype(float)
        values = np.concatenate([spots.smoothed_at(p, points, w) / spread for p in self._probes])
        low, high = np.nanquantile(scale * values, _NOISE_QUANTILES)
        return max(float(high - low) / _SD_BETWEEN, self._least_noise / self._typical_spread)


def _evaluate(residual: spots.Residual) -> Floats32:
    image, level, gain, offset, sign = residual
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(sign * (image - gain * level - offset), posinf=0, neginf=0)


def _screen_filter(sigma_px: float, w: float) -> tuple[Floats32, np.float32]:
    """The taps for spots of this size, and their output for the least favoured spot whose
    signal-to-noise ratio is 1 after proper smoothing, in noise standard deviations of a pixel."""
    pixels = np.arange(-30, 36)
    centres = np.linspace(2, 4, 9)[:, None]
    profiles = np.exp(-0.5 * ((pixels - centres) / sigma_px) ** 2)
    proper = (profiles * np.exp(-0.5 * ((pixels - centres) / w) ** 2)).sum(axis=1)
    bins = profiles.reshape(len(centres), -1, 2).sum(axis=2)
    output = np.array(
        [
            min(np.convolve(row, taps).max() / peak for row, peak in zip(bins, proper, strict=True))
            for taps in _SCREEN_TAPS
        ]
    )
    output = output**2 * np.sqrt(np.pi) * w
    efficiency = output / (2 * np.sum(_SCREEN_TAPS**2, axis=1))
    best = np.argmax(np.minimum(efficiency, _GOOD_SCREEN))
    return _SCREEN_TAPS[best], np.float32(output[best])
