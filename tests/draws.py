import numpy as np

from models.numerics.shocks import STEPS_PER_DRAW, fill_uniforms


def uniforms(seed, stream, start, stop, steps):
    """What the kernels draw, laid out as `normals`."""
    out = np.empty((-(-steps // STEPS_PER_DRAW), STEPS_PER_DRAW, stop - start))
    for draw, rows in enumerate(out):
        fill_uniforms(rows, seed, stream, start, draw)
    return out.reshape(len(out) * STEPS_PER_DRAW, stop - start)[:steps]
