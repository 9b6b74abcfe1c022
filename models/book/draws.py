"""What each loan's borrower draws on each path, from the loan's key and the path's number.

Besides X, that is how many months that pass go by unnoticed: a geometric number, which has the same
law as a chance of looking in each month, and needs one draw. The same draw says who is inert.
"""

from math import log1p
from typing import NamedTuple

import numpy as np
from numpy import float32, uint32

from models.book.terms import BLOCK, Shared
from models.borrower.burnout import hurdle_at
from models.numerics import shocks
from models.numerics.jit import inlined, lean
from models.numerics.lanes import LANES, side_by_side
from models.numerics.shocks import ATTENTION_STREAM, BORROWER_STREAM, Singles, philox_words
from models.results import Array, Integers


class Draws(NamedTuple):
    """Over (path, loan), for LANES paths."""

    hurdle: Singles  # X; infinite for the inert
    missed: Singles  # −1 for the inert, whom no search need wait for
    normals: Singles  # scratch, for four paths


@lean
def draw_hurdles(
    draws: Draws, keys: Integers, numbers: Integers, burnt: Singles, who: Shared
) -> None:
    """One draw gives four normals, which serve four paths in a row."""
    (hurdle, _, normals), bias, spread, drawn = draws, float32(who.bias), float32(who.spread), -1
    for path in range(LANES):
        if spread and numbers[path] >> 2 != drawn:
            drawn = numbers[path] >> 2
            _fill_normals(normals, keys, drawn)
        own = normals[numbers[path] & 3]
        if burnt.size:
            for j in range(BLOCK):
                hurdle[path, j] = hurdle_at(burnt[j], own[j])
        else:
            for j in range(BLOCK):
                hurdle[path, j] = bias + spread * own[j]


@inlined
def _fill_normals(out: Singles, keys: Integers, draw: int) -> None:
    """As `shocks.fill_normals`, across keys."""
    for j in range(len(keys)):
        shocks.keep_words(out, j, philox_words(keys[j], BORROWER_STREAM, draw, 0))
        side_by_side(32)
    shocks.words_to_normals(out, len(keys))


@lean
def draw_attention(
    draws: Draws, keys: Integers, numbers: Integers, inert: Array, attention: float
) -> None:
    per_log = float32(0.0 if attention == 1 else -0.5 / min(log1p(-attention), -1e-20))
    for path in range(LANES):
        hurdle, missed, number = draws.hurdle[path], draws.missed[path], numbers[path]
        for j in range(len(keys)):
            first, second, _, _ = philox_words(keys[j], ATTENTION_STREAM, number, 0)
            missed[j] = float32(uint32(first)) + float32(0.5)
            hurdle[j] = float32(np.inf) if shocks.uniform_of(second) < inert[j] else hurdle[j]
            side_by_side(32)
        for j in range(len(keys)):
            count = np.floor(shocks.squared_radius(missed[j]) * per_log)
            missed[j] = count if hurdle[j] < np.inf else float32(-1)
            side_by_side(64)
