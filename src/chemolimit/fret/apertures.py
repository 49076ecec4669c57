"""Weights that turn the pixels around a cell into its sum, its position and its spread.

All are linear in the image, and blind to a background that is a plane, so that a frame costs one
pass over the pixels near cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from chemolimit.fret.register import transform
from chemolimit.fret.segment import Segmentation, Window
from chemolimit.records import Bools, Floats, Image, Ints

FLUX, MOMENT_Y, MOMENT_X, CORE = range(4)

# An aperture holds all but a thousandth of a cell's light, so that neither focus nor a misplaced
# mask changes the ratio of the views: the whole FRET signal is a few percent of that ratio.
_MARGIN_BLURS = 3.0
# The background is taken from a ring of at least this many times the aperture's area, which adds
# as small a share to the background's shot noise.
_RING_AREAS = 1.5
_FEWEST_RING_PX = 20


@dataclass(frozen=True)
class Footprint:
    """A cell's outline, aperture and background ring, on a patch of the donor view."""

    corner: Ints
    core: Bools
    aperture: Bools
    ring: Bools
    gap_px: float
    """The distance between its outline and the nearest other."""


@dataclass(frozen=True)
class Apertures:
    """The weights of all cells in one view, packed for the compiled loop."""

    boxes: Ints
    """For each cell: top, left, height, width, and the start of its pixels in `weights`."""
    weights: Image
    """(FLUX, MOMENT_Y, MOMENT_X, CORE) × pixels."""
    extent: Ints
    """For each cell: the first and last row and column of its aperture."""


def footprints(cells: Segmentation, matrix: Floats) -> list[Footprint]:
    """The footprint of each cell. `matrix` leads to the other view, which holds the ring too."""
    margin = _MARGIN_BLURS * cells.blur_px + 0.5
    result = []
    for number, window in enumerate(ndimage.find_objects(cells.labels), start=1):
        # A crowded cell has to look further for its background.
        for reach in margin + 1 + np.array([1, 2.5]) * max(4, 0.8 * cells.width_px):
            footprint = _footprint(cells.labels, number, window, matrix, margin, reach)
            if footprint.ring.sum() >= footprint.aperture.sum() / 2:
                break
        result.append(footprint)
    return result


def has_background(footprint: Footprint) -> bool:
    """Whether enough pixels around the cell are free of other cells."""
    return bool(footprint.ring.sum() >= _FEWEST_RING_PX)


def make_apertures(prints: list[Footprint], centres: Floats, matrix: Floats) -> Apertures:
    """The weights in the view to which `matrix` leads from the donor view."""
    boxes, weights, extent, start = [], [], [], 0
    for footprint, centre in zip(prints, transform(matrix, centres), strict=True):
        corner, (core, aperture, ring) = _warped(footprint, matrix)
        y, x = np.indices(core.shape) + (corner - centre)[:, None, None]
        maps = np.stack([aperture, aperture * y, aperture * x, core]).reshape(4, -1)
        plane = np.stack([np.ones_like(y), y, x]).reshape(3, -1)
        on_ring = plane * ring.ravel()
        # Subtract what each map would collect from the plane that fits the ring best.
        maps -= maps @ plane.T @ np.linalg.pinv(on_ring @ plane.T) @ on_ring
        inside = np.argwhere(aperture > 0.5) + corner
        extent.append([inside.min(axis=0), inside.max(axis=0)])
        boxes.append([*corner, *core.shape, start])
        weights.append(maps)
        start += core.size
    return Apertures(np.array(boxes), np.hstack(weights).astype(np.float32), np.array(extent))


def _footprint(
    labels: Image, number: int, window: Window, matrix: Floats, margin: float, reach: float
) -> Footprint:
    pad = int(reach + margin) + 2
    corner = np.array([max(part.start - pad, 0) for part in window])
    patch = labels[corner[0] : window[0].stop + pad, corner[1] : window[1].stop + pad]
    core, others = patch == number, (patch != number) & (patch > 0)
    to_own = ndimage.distance_transform_edt(~core)
    to_other = ndimage.distance_transform_edt(~others) if others.any() else to_own + np.inf
    aperture = (to_own <= margin) & (to_own < to_other)
    ring = (np.minimum(to_own, to_other) > margin + 1) & (to_own <= reach)
    there = transform(matrix, np.argwhere(ring) + corner)
    ring[ring] = np.all((there >= 0) & (there <= np.array(labels.shape) - 1), axis=1)
    distances = np.sort(to_own[ring])
    wanted = int(_RING_AREAS * aperture.sum())
    if distances.size > wanted:
        ring &= to_own <= distances[wanted]
    used = ndimage.find_objects((aperture | ring).astype(np.int8))[0]
    corner += [part.start for part in used]
    gap_px = float(to_other[core].min()) - 1
    return Footprint(corner, core[used], aperture[used], ring[used], gap_px)


def _warped(footprint: Footprint, matrix: Floats) -> tuple[Ints, Floats]:
    """Core, aperture and ring in another view, with fractional weights on their edges."""
    rows, columns = footprint.core.shape
    frame = np.array([[0, 0], [0, columns - 1], [rows - 1, 0], [rows - 1, columns - 1]])
    there = transform(matrix, frame + footprint.corner)
    corner = np.floor(there.min(axis=0)).astype(int)
    shape = tuple(np.ceil(there.max(axis=0)).astype(int) - corner + 1)
    back = np.linalg.inv(matrix[:, :2])
    offset = back @ (corner - matrix[:, 2]) - footprint.corner
    maps = [
        ndimage.affine_transform(
            mask.astype(float), back, offset, shape, order=1, mode="grid-constant"
        )
        for mask in (footprint.core, footprint.aperture, footprint.ring)
    ]
    # The compiled loop wants two empty columns on the right.
    return corner, np.pad(np.stack(maps), ((0, 0), (0, 0), (0, 2)))
