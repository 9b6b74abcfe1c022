"""What the pictures share: how a job is run, how a plot looks, and how it is saved."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib import cycler, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from xarray import Dataset

import reficube
from models.rates.one_factor import OneFactor
from models.rates.paths import rate_paths

# Okabe and Ito's colours. The dashes tell the lines apart without them.
BLUE, RED, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#666666"
rcParams.update(
    {
        "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, GREY], linestyle=["-", "--", "-.", ":"]),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "legend.frameon": False,
        "lines.markersize": 4,
    }
)


def run(job: str, *more: str) -> Dataset:
    """The cube of a job whose words hold no space, and of `more` words that may."""
    with TemporaryDirectory() as folder:
        output = f"output.path={folder}/cube.zarr", "output.report=false"
        return reficube.run([*job.split(), *more, *output]).load()


def panels(count: int = 1, **options: Any) -> Any:
    """The axes of a new figure, side by side."""
    return Figure(figsize=(7, 3.2), layout="constrained").subplots(1, count, **options)


def fan(axes: Axes, model: OneFactor, years: int, start: float = 0) -> None:
    """The median of the model's simulated rate, and the bands of 50% and 90% of its paths."""
    paths = 100 * rate_paths(model, seed=2018, start=0, stop=20_000, periods=12 * years)
    time = start + np.arange(len(paths)) / 12
    for share, alpha in (90, 0.15), (50, 0.3):
        low, high = np.percentile(paths, [50 - share / 2, 50 + share / 2], axis=1)
        axes.fill_between(
            time, low, high, color=BLUE, alpha=alpha, lw=0, label=f"{share}% of paths"
        )
    axes.plot(time, np.median(paths, axis=1), "-", color=BLUE, label="Median")


def save(axes: Axes, script: str) -> None:
    drawn = BytesIO()
    axes.figure.savefig(drawn, dpi=140)
    save_image(drawn, script)


def save_image(drawn: BytesIO, script: str) -> None:
    """Beside the script. A palette makes the file a third of the size."""
    image = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(Path(script).with_suffix(".png"), optimize=True)
