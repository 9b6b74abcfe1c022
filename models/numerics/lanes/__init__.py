"""Lanes: sixteen floats that a kernel treats as one number, with +, −, · and /.

The compiler vectorises a long loop by itself, but not a short one, nor a search that ends at its
first hit. Here one comparison gives a mask with a bit for each lane, and the hit is the lowest bit.
LLVM maps them to whatever the processor has, and each lane rounds as a number would. Arrays are
contiguous, an index is flat, and bounds are not checked.
"""

from models.numerics.lanes.across import columns, least_of, most_of, row_maxima, sum_of
from models.numerics.lanes.arithmetic import (
    add_product,
    as_doubles,
    as_singles,
    count_lanes,
    equal,
    first_lane,
    greater,
    leading,
    less,
    lesser,
    where,
)
from models.numerics.lanes.hints import prefetch, side_by_side
from models.numerics.lanes.rows import FIELDS, WORD, bits_of, load_even_rows, load_rows, store_rows
from models.numerics.lanes.vector import (
    ALL,
    LANES,
    aligned_zeros,
    entry,
    load,
    load_part,
    repeat,
    store,
    store_part,
)

__all__ = [
    "ALL",
    "FIELDS",
    "LANES",
    "WORD",
    "add_product",
    "aligned_zeros",
    "as_doubles",
    "as_singles",
    "bits_of",
    "columns",
    "count_lanes",
    "entry",
    "equal",
    "first_lane",
    "greater",
    "leading",
    "least_of",
    "less",
    "lesser",
    "load",
    "load_even_rows",
    "load_part",
    "load_rows",
    "most_of",
    "prefetch",
    "repeat",
    "row_maxima",
    "side_by_side",
    "store",
    "store_part",
    "store_rows",
    "sum_of",
    "where",
]
