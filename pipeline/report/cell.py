"""One cell of a stored cube, as a study reads it: each key's value, and each result."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import isnan
from typing import Any

from models.parameters import Key
from pipeline import studies
from pipeline.config.job import declared_keys, dim_of
from pipeline.config.values import Swept, read
from pipeline.cube.view import View


class StoredCell(Mapping[str, Any]):
    """The cell at these positions, and at the base in the other dimensions. A key that is newer
    than the cube has its default."""

    def __init__(self, cube: View, positions: Mapping[str, int] = {}) -> None:
        self.cube, self.at = cube, cube.base | dict(positions)
        with cube.location.decoding():
            self.config = _parsed(cube.attrs["config"])
        self.declared = declared_keys(cube.attrs["study"], self.config["rates"])

    def __getitem__(self, name: str) -> Any:
        if name in self.declared:
            return self._value(self.declared[name])
        cell = {dim: [self.at[dim]] for dim in self.cube.swept}
        return self.cube.read(self.cube.fields[name], cell)[(0,) * len(cell)]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.declared, *(result.name for result in self.cube.results)])

    def __len__(self) -> int:
        return len(self.declared) + len(self.cube.results)

    @property
    def foregone(self) -> Mapping[str, float]:
        return studies.load(self.cube.attrs["study"]).foregone(self)

    def _value(self, key: Key) -> Any:
        """The coordinate comes first, since a selection or a join has the config of another cube.
        It lacks tables, and the words of a numeric key."""
        label = self._label(dim_of(str(key)))
        if (isinstance(label, int | float) and not isnan(label)) or label in key.words:
            return label
        scenario = self.config.get("scenarios", {}).get(self._label("scenario"), {})
        given = scenario if str(key) in scenario else self.config
        value = read(key, given[str(key)]) if str(key) in given else key.default
        return label if isinstance(value, Swept) else value

    def _label(self, name: str) -> Any:
        field = self.cube.fields.get(name)
        return field and field.values[tuple(self.at[dim] for dim in field.dims)].item()


@lru_cache(maxsize=1)
def _parsed(config: str) -> dict[str, Any]:
    """Each row of a table is a cell, and a config may hold thousands of scenarios."""
    return json.loads(config)
