"""The images of a FRET recording: masks, registration and drift."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image as Pillow

from chemolimit.fret.records import Intensities
from chemolimit.records import Floats, Image
from chemolimit.report import style
from chemolimit.report.panel import (
    KEPT,
    REJECTED,
    Panel,
    key_above,
    mark_times,
    new_panel,
    stretched,
)

_MAX_SIDE_PX = 700
_MAX_SPELLED, _MAX_LETTERED = 12, 80
"""More rejected cells than the first get letters for their reasons, and than the second none."""


def masks(intensities: Intensities, reasons: Sequence[str], acceptor_only: bool) -> Panel:
    view = intensities.field_of_view
    image = _aligned_acceptor(intensities) if acceptor_only else view.donor_image
    figure, axes, turned = _show(_brightness(image), cmap="gray", vmin=0, vmax=1)
    step = _step(image)
    labels = (intensities.mask.T if turned else intensities.mask)[::step, ::step]
    y, x = (step * np.arange(size) for size in labels.shape)
    rejected = np.array([bool(reason) for reason in reasons], dtype=bool)
    for chosen, colour in ((~rejected, KEPT), (rejected, REJECTED)):
        if (inside := np.append(False, chosen)[labels]).any():
            axes.contour(x, y, inside, [0.5], colors=colour, linewidths=0.7)

    counts = Counter(filter(None, reasons))
    letters = {reason: chr(ord("A") + k) for k, reason in enumerate(counts)}
    spelled = counts.total() <= _MAX_SPELLED
    centres = intensities.cells[["y_px", "x_px"] if turned else ["x_px", "y_px"]].to_numpy()
    for k in np.flatnonzero(rejected)[:_MAX_LETTERED]:
        name = f"{intensities.cell[k]}: {reasons[k]}" if spelled else letters[reasons[k]]
        _label(axes, name, *centres[k])
    listed = ", ".join(f"{letters[reason]} {reason} ({n})" for reason, n in counts.items())
    return Panel(
        "Cells",
        figure,
        f"Outlines over the {'acceptor' if acceptor_only else 'donor'} view: blue is kept, orange "
        f"is rejected{'' if spelled else f' ({listed})'}. Each outline should hold one sharp cell.",
    )


def registration(intensities: Intensities) -> Panel:
    donor = _brightness(intensities.field_of_view.donor_image)
    acceptor = _brightness(_aligned_acceptor(intensities))
    figure, _, _ = _show(np.dstack([acceptor, donor, acceptor]))
    return Panel(
        "Registration",
        figure,
        "The donor view in green under the aligned acceptor view in magenta. Cells may be tinted "
        "as a whole; a green fringe on one side and a magenta one on the other is misalignment.",
    )


def drift(intensities: Intensities) -> Panel:
    view = intensities.field_of_view
    figure, (axes,) = new_panel(3)
    number = np.arange(len(view.drift_x_px)) + 1
    axes.plot(number, view.drift_x_px, lw=0.8, color=style.BLUE, label="x")
    axes.plot(number, view.drift_y_px, lw=0.8, color=style.ORANGE, label="y")
    mark_times(axes, number[~intensities.sound_frames], "left out")
    low, high = axes.get_ylim()
    axes.set(xlabel="Image", ylabel="Drift (px)", ylim=(min(low, -1), max(high, 1)))
    key_above(axes)
    return Panel(
        "Drift", figure, "The apertures follow it. Scatter means that they lost the cells."
    )


def _aligned_acceptor(intensities: Intensities) -> Image:
    view = intensities.field_of_view
    (yy, yx, y0), (xy, xx, x0) = view.registration.matrix
    # Pillow counts from the corner of the first pixel, and we from its centre.
    matrix = (xx, xy, x0 + (1 - xx - xy) / 2, yx, yy, y0 + (1 - yx - yy) / 2)
    aligned = Pillow.fromarray(view.acceptor_image.astype(np.float32)).transform(
        view.donor_image.shape[::-1],
        Pillow.Transform.AFFINE,
        matrix,
        Pillow.Resampling.BILINEAR,
        fillcolor=float(np.median(view.acceptor_image)),
    )
    return np.asarray(aligned)


def _brightness(image: Image) -> Floats:
    """From the background up, and bent so that dim cells show beside bright ones."""
    return stretched(image, 40, 99.9) ** 0.7


def _step(image: Image) -> int:
    return -(-max(image.shape[:2]) // _MAX_SIDE_PX)


def _show(image: Floats, **colours: object) -> tuple[Figure, Axes, bool]:
    """A tall view is laid on its side, with x downward, to fill the width of the picture."""
    turned = image.shape[0] > 1.2 * image.shape[1]
    image, step = image.swapaxes(0, 1) if turned else image, _step(image)
    shown = image[::step, ::step]
    height, width = step * np.array(shown.shape[:2])
    figure, (axes,) = new_panel(6, 0.5 + min(3.4, 4.1 * height / width), top=0.1)
    edge = -step / 2
    extent = (edge, width + edge, height + edge, edge)
    axes.imshow(shown, extent=extent, interpolation="bilinear", **colours)  # type: ignore[arg-type]
    axes.set(xlabel=f"{'y' if turned else 'x'} (px)", ylabel=f"{'x' if turned else 'y'} (px)")
    return figure, axes, turned


def _label(axes: Axes, text: str, x: float, y: float) -> None:
    """Beside a cell, toward the middle of the image."""
    right, below = x > np.mean(axes.get_xlim()), y > np.mean(axes.get_ylim())
    axes.annotate(
        text,
        (x, y),
        (-5 if right else 5, 4 if below else -4),
        textcoords="offset points",
        ha="right" if right else "left",
        va="bottom" if below else "top",
        size=6.5,
        color=REJECTED,
        bbox={"facecolor": "black", "alpha": 0.6, "pad": 0.8, "linewidth": 0},
    )
