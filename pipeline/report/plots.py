"""What the page's script draws from: the selected values, their axes, and the study's pictures."""

from base64 import b64encode
from dataclasses import asdict
from typing import Any

import numpy as np

from models.results import Array
from pipeline.cube.view import Field, View
from pipeline.report.headline import scaled
from pipeline.report.selection import Family
from pipeline.study import Picture

LONGEST_LABEL = 80


def pictures_of(cube: View, pictures: tuple[Picture, ...]) -> list[Picture]:
    """Those that this cube has the results and the dimensions for."""

    def fits(picture: Picture) -> bool:
        lead = cube.fields.get(picture.results[0])
        return bool(lead and lead.array.size and {picture.over, picture.by} <= {"", *lead.dims})

    return list(filter(fits, pictures))


def plots(cube: View, families: list[Family], pictures: list[Picture]) -> dict[str, Any]:
    results = {}
    for number, family in enumerate(families):
        for result in family.results:
            values, errors = scaled(cube, result, family.positions)
            if np.isfinite(values).any():
                results[result.name] = {
                    "family": number,
                    "title": result.title,
                    "meaning": result.meaning,
                    "unit": unit_of(result),
                    "gaps": result.attrs.get("comment", "").removeprefix("NaN where "),
                    "values": _packed(values),
                    "errors": _packed(errors) if (errors > 0).any() else None,
                    "swings": swings(values, cube.swept),
                }
    return {
        "families": [
            [_axis(cube, dim, positions) for dim, positions in family.positions.items()]
            for family in families
        ],
        "results": [
            {"name": field.name, **results[field.name]}
            for field in cube.results
            if field.name in results
        ],
        "pictures": [asdict(picture) for picture in pictures if picture.results[0] in results],
    }


def swings(values: Array, swept: tuple[str, ...]) -> dict[str, float]:
    """How far each swept dimension alone moves a result: its range, averaged over all the rest.

    >>> swings(np.array([[0.0, 1.0], [10.0, 13.0]]), ("a", "b"))
    {'a': 11.0, 'b': 2.0}
    """
    found = {}
    for axis, dim in enumerate(swept):
        ranges = np.fmax.reduce(values, axis) - np.fmin.reduce(values, axis)
        compared = np.count_nonzero(~np.isnan(values), axis) > 1
        if compared.any():
            found[dim] = float(np.asarray(ranges)[compared].mean())
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def unit_of(field: Field) -> str:
    units = field.attrs["units"]
    return field.symbol or ("" if units == "1" or "calendar" in field.attrs else units)


def cut(text: str, width: int = LONGEST_LABEL) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _axis(cube: View, dim: str, positions: list[int]) -> dict[str, Any]:
    field = cube.fields[dim]
    kind = {"U": "text", "M": "date"}.get(field.values.dtype.kind, "number")
    base = cube.base[dim]
    return {
        "name": dim,
        "key": cube.key(dim),
        "title": field.title,
        "unit": unit_of(field),
        "kind": kind,
        "swept": dim in cube.swept,
        "size": cube.sizes[dim],
        "positions": positions,
        "base": base if base in positions else positions[0],
        "labels": [cut(label) for label in field.labels(positions)],
        "numbers": (field.values[positions] * field.scale).tolist() if kind == "number" else None,
    }


def _packed(values: Array) -> str:
    """Seven digits are more than a plot shows."""
    return b64encode(values.astype("<f4").tobytes()).decode()
