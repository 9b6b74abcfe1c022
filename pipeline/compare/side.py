"""One of the two cubes, with the values that its job gave each key."""

import json
from collections.abc import Mapping
from typing import Any

from models.parameters import InputError, Key
from pipeline.config.as_typed import is_path
from pipeline.config.inputs import CURVE, FIT, IMPLIED, files_for
from pipeline.config.job import declared_keys, dim_of, key_of, solvable
from pipeline.config.values import read
from pipeline.cube.view import View, open_view

SCENARIO = "scenario"

Cell = Mapping[str, int]  # a position along each swept dimension


class Side:
    def __init__(self, name: str, path: str) -> None:
        self.name, self.path = name, path  # old or new, and as it was typed
        self.cube: View = open_view(path)
        with self.cube.location.decoding():
            config = json.loads(self.cube.attrs["config"])
        self.study, self.rates = config.pop("study"), config.pop("rates")
        rows = config.pop("scenarios", {})
        by_scenario = {*next(iter(rows.values()), ())}
        files = files_for(solvable(self.study, self.rates))
        self.keys: dict[str, Key] = declared_keys(self.study, self.rates, files)
        if unknown := {*config, *by_scenario} - self.keys.keys():
            raise InputError(f"{path} needs a later reficube, for {min(unknown)}.")

        # A selection or a join by xarray keeps its job's config, so labels come from coordinates.
        self.axes: dict[str, list[Any]] = {}  # by dimension
        self.scenarios: dict[str, dict[str, Any]] = {}
        self.fixed: dict[str, Any] = {}
        for dim in dict.fromkeys([*self.cube.swept, *self.cube.attrs["base"]]):
            self._add(dim, rows)
        for key, raw in config.items():
            if key not in self.fixed and dim_of(key) not in self.axes:
                self.fixed[key] = read(self.keys[key], raw)

    def _add(self, dim: str, rows: dict[str, dict[str, Any]]) -> None:
        field, key = self.cube.fields.get(dim), key_of(dim)
        labels = field.values.ravel().tolist() if field else []
        if not labels or not ({*labels} <= {*rows} if dim == SCENARIO else key in self.keys):
            raise InputError(
                f"{self.path} was changed along {dim} after its run, so its cells' inputs are "
                "not known. Compare the cubes that it was made from."
            )
        if dim == SCENARIO:
            values = [{k: read(self.keys[k], v) for k, v in rows[own].items()} for own in labels]
        else:
            labels = [read(self.keys[key], label) for label in labels]
            values = [{key: labels[0]}]
        if dim not in self.cube.swept:
            self.fixed |= values[0]
            return
        self.axes[dim] = labels
        if dim == SCENARIO:
            self.scenarios = dict(zip(labels, values, strict=True))

    @property
    def scenario_keys(self) -> list[str]:
        return [*next(iter(self.scenarios.values()), ())]

    def values_at(self, cell: Cell) -> dict[str, Any]:
        """The fixed keys, and those along the dimensions that `cell` has."""
        values = dict(self.fixed)
        for dim, position in cell.items():
            label = self.axes[dim][position]
            values |= self.scenarios[label] if dim == SCENARIO else {key_of(dim): label}
        return values

    def result_at(self, name: str, cell: Cell) -> float:
        positions = {dim: [position] for dim, position in cell.items()}
        return self.cube.read(self.cube.fields[name], positions).item()

    def fitted_at(self, cell: Cell) -> dict[str, float]:
        """The numbers that `fit` and `implied` stood for. A study that fits has its own results."""
        names = {
            key: f"fitted_{self.keys[key].field}"
            for key, value in self.values_at(cell).items()
            if value in (FIT, IMPLIED) and value in self.keys[key].words
        }
        return {
            key: self.result_at(name, cell)
            for key, name in names.items()
            if name in self.cube.fields
        }

    def checksums(self, key: str, path: str = "") -> list[str]:
        """Of the files that a key names, or of one. Scenarios may each have their own curve."""
        if key == CURVE and path in self.curve_checksums:
            return [self.curve_checksums[path]]
        return sorted({*self.cube.attrs["checksums"].get(file_group(key), "").split()})

    @property
    def curve_checksums(self) -> dict[str, str]:
        return self.cube.attrs.get("curve_checksums", {})


def file_group(key: str) -> str:
    """The name under which a cube keeps the checksum and the date of a key's file, if any.

    >>> file_group("book.path"), file_group("rates.curve"), file_group("rates.sigma")
    ('book', 'curve', '')
    """
    group, _, field = key.partition(".")
    return "" if not is_path(key) else field if group == "rates" else group


def rounded(value: Any) -> Any:
    """A value without the last digits, in which two ways to the same number differ.

    >>> rounded(0.1 + 0.2) == rounded(0.3)
    True
    """
    if isinstance(value, tuple):
        return tuple(map(rounded, value))
    return float(f"{value:.12g}") if isinstance(value, float) else value
