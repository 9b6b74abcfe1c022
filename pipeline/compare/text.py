"""A comparison as lines for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, isnan, log10
from textwrap import wrap

from pipeline.compare.inputs import Difference
from pipeline.compare.moves import FLOOR, NOTABLE, Move, Moves
from pipeline.compare.side import Side
from pipeline.compare.split import Part
from pipeline.cube.view import Field

WIDTH = 100
MOST_INPUTS, MOST_MOVES = 30, 10
WIDEST_KEY = 28


def wrapped(text: str, first: str = "", indent: int = 4) -> list[str]:
    return wrap(
        text, WIDTH, initial_indent=first, subsequent_indent=" " * indent, break_on_hyphens=False
    )


def heading(sides: Sequence[Side]) -> Iterator[str]:
    for side in sides:
        cells, date = side.cube.status.size, side.cube.attrs.get("run_date")
        facts = f"study={side.study}, {cells:,} cell{'s' * (cells > 1)}"
        facts += f", run on {date}" * bool(date)
        yield from wrapped(f"{side.name.title()}: {side.path} ({facts})")


def input_lines(differences: Sequence[Difference]) -> Iterator[str]:
    yield "Inputs that differ" if differences else "The inputs are the same."
    width = min(WIDEST_KEY, max((len(own.key) for own in differences), default=0))
    for key, old, new, remark in differences[:MOST_INPUTS]:
        remark = f"; {remark}" * bool(remark)
        line = f"{key:{width}}  {old} → {new}{remark}"
        if len(line) + 2 <= WIDTH:
            yield f"  {line}"
        else:
            yield from wrapped(f"{key:{width}}  {old}", "  ", width + 4)
            yield from wrapped(f"→ {new}{remark}", " " * (width + 2), width + 4)
    if len(differences) > MOST_INPUTS:
        yield f"  and {len(differences) - MOST_INPUTS:,} more, which reficube.compare lists"


def lead_lines(cell: str, moves: Mapping[Field, Move]) -> Iterator[str]:
    yield from wrapped(f"Headline results{f' at {cell}' * bool(cell)}")
    if not moves:
        yield "  Neither cube has any."
    yield from _table(
        [_row(result, move) | {"moves most at": move.labels} for result, move in moves.items()]
    )


def part_lines(result: Field, move: Move, parts: Sequence[Part], reading: str) -> Iterator[str]:
    yield f"Where the change in {result.name} comes from"
    largest = max((own.change for own in parts), key=abs)  # since the parts may cancel
    digits = _decimals(result, move._replace(change=largest / 10))
    rows = [*parts, Part("total", move.change, "")]
    yield from _table(
        [
            {"part": name, "change": _change(change * result.scale, digits), "": meaning}
            for name, change, meaning in rows
        ]
    )
    yield from wrapped(reading, "  ", 2)


def rest_lines(moves: Mapping[Field, Moves], is_swept: bool) -> Iterator[str]:
    """Those that moved are listed in order, as far as there is room."""
    moved = [result for result, own in moves.items() if own.moved]
    rows = []
    for result in moved[:MOST_MOVES]:
        own, row = moves[result], _row(result, moves[result].largest)
        is_many = own.compared > 1
        row["moved"] = f"{own.moved:,}/{own.compared:,}" * is_many
        row[f"beyond ±{NOTABLE}"] = f"{own.notable:,}" * (is_many and bool(row["ratio"]))
        rows.append(row | {"old": "", "new": "", "stderr": "", "moves most at": own.largest.labels})
    if rows:
        yield "The largest change of each result, in any cell" if is_swept else "Other results"
        yield from _table(rows)
    same = [result for result, own in moves.items() if own.compared and not own.moved]
    for title, results in ("Also moved", moved[MOST_MOVES:]), ("Unchanged", same):
        if results:
            names = ", ".join(result.name for result in results)
            yield from wrapped(f"{title}: {names}.", "  " * bool(rows))


def _row(result: Field, move: Move) -> dict[str, str]:
    digits, scale = _decimals(result, move), result.scale
    has_error = not isnan(move.stderr)
    return {
        "result": result.name + f" ({result.symbol})" * bool(result.symbol),
        "old": _figure(move.old * scale, digits),
        "new": _figure(move.new * scale, digits),
        "change": _change(move.change * scale, digits),
        "stderr": _figure(move.stderr * scale, digits) * has_error,
        "ratio": f"{move.ratio:z,.1f}" * has_error,
    }


def _decimals(result: Field, move: Move) -> int:
    """For two digits of the error; with none, for four of the figures and two of their change."""

    def needed(figure: float, digits: int) -> int:
        return max(0, digits - 1 - floor(log10(abs(figure) * result.scale)))

    size = max((abs(own) for own in (move.old, move.new) if abs(own) > FLOOR), default=0.0)
    if move.stderr > 0:
        return needed(move.stderr, 2)
    if not size:
        return 0
    change = needed(move.change, 2) if abs(move.change) > 0 else 0
    return max(needed(size, 4), min(change, needed(size, 7)))


def _figure(value: float, digits: int) -> str:
    return "-" if isnan(value) else f"{value:z,.{digits}f}"


def _change(value: float, digits: int) -> str:
    """
    >>> _change(1234.5, 1), _change(0.0, 2), _change(-0.00031, 2)
    ('+1,234.5', '0', '-0.00031')
    """
    if isnan(value) or value == 0:
        return _figure(value, 0)
    return f"{value:+,.{digits}f}" if abs(value) >= 10**-digits else f"{value:+.2g}"


def _table(rows: Sequence[Mapping[str, str]]) -> Iterator[str]:
    """The first and the last column hold words, and the last wraps. Empty ones are left out."""
    if not rows:
        return
    first, *middle, last = rows[0]
    titles = {title: title * any(row[title] for row in rows) for title in rows[0]}
    widths = {title: max(len(row[title]) for row in (titles, *rows)) for title in titles}
    for row in titles, *rows:
        figures = (row[title].rjust(widths[title]) for title in middle if widths[title])
        start = "  ".join(["", row[first].ljust(widths[first]), *figures, ""])
        if len(start) <= WIDTH - 20 or len(start + row[last]) <= WIDTH or not row[last]:
            yield from wrapped(row[last], start, len(start)) or [start.rstrip()]
        else:
            yield from (start.rstrip(), *wrapped(row[last], " " * 6, 6))
