"""Random numbers that depend on (seed, stream, path, step) and on nothing else.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011), which has no state:

    four words = philox(counter = (path mod 2³², path div 2³², step div 4, stream), key = seed)

The four words serve four steps in a row. A word w gives the uniform u = (w + ½)/2³², and two words
give two normals (Box and Muller 1958):

    z₀ + i·z₁ = √(−2 ln u₀)·exp(2πi·u₁)

Normals have single precision and reach ±6.76. The logarithm, sine and cosine are polynomials, since
a call to the C library would keep the loop across paths from being vectorised. A stream gives
normals or uniforms: the two come from the same words, so one use of a stream must not take both.
"""

from math import log
from typing import Any

import numpy as np
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from models.numerics.jit import inlined, lean
from models.numerics.lanes import side_by_side
from models.results import Integers

Singles = NDArray[np.float32]
Words = tuple[uint64, uint64, uint64, uint64]  # of 32 bits each, held in 64 for the products

# Each source of chance has a stream of its own.
RATE_STREAM = 0
BORROWER_STREAM = 1
ATTENTION_STREAM = 2

STEPS_PER_DRAW = 4
SIDE_BY_SIDE = 32  # paths; what a multiple of this leaves over is drawn one by one

_WORD = uint64(0xFFFFFFFF)
_BITS = uint64(32)
_ROOT_HALF_BITS = 0x3F3504F3


def normals(seed: int, stream: int, start: int, stop: int, steps: int) -> Singles:
    """Standard normals over (step, path), for the first `steps` steps of paths start..stop.

    >>> bool(normals(7, 0, 0, 100, 12)[5, 42] == normals(7, 0, 42, 43, 6)[5, 0])
    True
    """
    out = np.empty((-(-steps // STEPS_PER_DRAW), STEPS_PER_DRAW, stop - start), float32)
    for draw, rows in enumerate(out):
        fill_normals(rows, seed, stream, start, draw)
    return out.reshape(len(out) * STEPS_PER_DRAW, stop - start)[:steps]


@lean
def fill_normals(
    out: Singles, seed: int, stream: int, start: int, draw: int, among: Integers | None = None
) -> None:
    """Set out[k, j] to the normal of step 4·draw + k on path start + j, for k = 0..3.

    With `among`, the paths are start + among[j], and any further columns stay as they are.
    """
    width = out.shape[1] if among is None else len(among)
    for j in range(width):
        path = start + (j if among is None else among[j])
        keep_words(out, j, philox_words(seed, stream, path, draw))
        side_by_side(SIDE_BY_SIDE)
    words_to_normals(out, width)


@inlined
def keep_words(out: Singles, column: int, words: Words) -> None:
    """The words wait in `out`, bit for bit. In one loop with the normals, the chain of steps would
    be too long for the processor to overlap the paths."""
    a, b, c, d = words
    out[0, column], out[1, column] = uint32(a).view(float32), uint32(b).view(float32)
    out[2, column], out[3, column] = uint32(c).view(float32), uint32(d).view(float32)


@inlined
def words_to_normals(out: Singles, width: int) -> None:
    for k in range(0, STEPS_PER_DRAW, 2):
        first, second = out[k], out[k + 1]
        for j in range(width):
            first[j], second[j] = box_muller(_word(first[j]), _word(second[j]))
            side_by_side(SIDE_BY_SIDE)


@inlined
def _word(held: float32) -> uint64:
    return uint64(float32(held).view(uint32))


@inlined
def uniform_of(word: uint64) -> float:
    return (word + 0.5) * 2.0**-32


@lean
def fill_uniforms(
    out: NDArray[Any], seed: int, stream: int, start: int, draw: int, among: Integers | None = None
) -> None:
    """As `fill_normals`, with uniforms that in double precision lie strictly between 0 and 1."""
    for j in range(out.shape[1] if among is None else len(among)):
        words = philox_words(seed, stream, start + (j if among is None else among[j]), draw)
        for k in range(STEPS_PER_DRAW):
            out[k, j] = uniform_of(words[k])


@inlined
def philox_words(seed: int, stream: int, path: int, draw: int) -> Words:
    a, b = uint64(path) & _WORD, uint64(path) >> _BITS
    c, d = uint64(draw) & _WORD, uint64(stream) & _WORD
    key0, key1 = uint64(seed) & _WORD, uint64(seed) >> _BITS
    for _ in range(10):
        left, right = uint64(0xD2511F53) * a, uint64(0xCD9E8D57) * c
        a, b = (right >> _BITS) ^ b ^ key0, right & _WORD
        c, d = (left >> _BITS) ^ d ^ key1, left & _WORD
        key0, key1 = (key0 + uint64(0x9E3779B9)) & _WORD, (key1 + uint64(0xBB67AE85)) & _WORD
    return a, b, c, d


@inlined
def box_muller(first: uint64, second: uint64) -> tuple[float32, float32]:
    radius = np.sqrt(squared_radius(float32(uint32(first)) + float32(0.5)))
    # The angle is x quarter turns, with x in (−1, 1), and for half of the words half a turn more.
    x = (float32(int32(uint32(second) << 1)) + float32(1)) * float32(2.0**-31)
    opposite = uint32(second + uint64(2**30)) & uint32(2**31)
    radius = uint32(float32(radius).view(uint32) ^ opposite).view(float32)
    s = x * x  # both polynomials are minimax fits, good to 5e-8
    cos = float32(0.253650743) + s * (float32(-0.0208106243) + s * float32(0.00085818877))
    cos = float32(0.999999953) + s * (float32(-1.23369821) + s * cos)
    sin = float32(0.0796884802) + s * (float32(-0.00467222743) + s * float32(0.000150820319))
    sin = float32(1.57079629) + s * (float32(-0.64596336) + s * sin)
    return radius * cos, radius * x * sin


@inlined
def squared_radius(w: float32) -> float32:
    """−2·ln(w/2³²), as ln(2ⁿ·m) = n·ln 2 + 2·artanh((m − 1)/(m + 1)) with m between √½ and √2."""
    bits = float32(w).view(int32)
    n = int32(bits - _ROOT_HALF_BITS) >> 23
    m = int32(bits - (n << 23)).view(float32)
    t = (m - float32(1)) / (m + float32(1))
    s = t * t
    series = float32(1.33333553) + s * (float32(0.799550708) + s * float32(0.597438188))
    return float32(int32(32 - n)) * float32(2 * log(2)) - t * (float32(4) + s * series)
