"""A stored cube, open for reading. It does without xarray, whose import would slow every run."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.parameters import InputError
from pipeline import studies
from pipeline.config.job import key_of
from pipeline.config.lead import lead_positions
from pipeline.cube.damage import damaged_files, has_checksums, listed
from pipeline.cube.draft import current
from pipeline.cube.location import Location
from pipeline.cube.occupant import attrs_of, metadata_of
from pipeline.cube.paths import location_of
from pipeline.cube.reading import Stored, any_cube, own_cube
from pipeline.installation import software_version
from pipeline.planning.layout import DATE_UNITS, FORMAT_VERSION, Status

INCOMPLETE = "The cube is not complete. See its status."

Positions = Mapping[str, Sequence[int]]  # along some dimensions; the others are taken whole


@dataclass(frozen=True, eq=False)
class Field:
    """A coordinate or a variable, and how a person reads it."""

    name: str
    array: Stored
    location: Location

    @property
    def attrs(self) -> dict[str, Any]:
        return self.array.attrs

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.attrs["_ARRAY_DIMENSIONS"])

    @property
    def is_coordinate(self) -> bool:
        """Variables list their coordinates."""
        return "coordinates" not in self.attrs

    @property
    def meaning(self) -> str:
        return self.attrs["long_name"]

    @property
    def title(self) -> str:
        """The meaning without its qualifier."""
        return self.meaning.partition(", ")[0]

    @property
    def scale(self) -> float:
        return self.attrs["display_scale"]

    @property
    def symbol(self) -> str:
        return self.attrs["display_units"]

    @cached_property
    def values(self) -> NDArray[Any]:
        with self.location.decoding():
            values = self.array.whole()
        return values.astype("datetime64[D]") if self.attrs["units"] == DATE_UNITS else values

    def labels(self, positions: Sequence[int]) -> list[str]:
        values = self.values[list(positions)]
        if values.dtype.kind not in "fi":
            return [str(value) for value in values]
        symbol = self.symbol if self.scale != 1 else ""
        return [f"{value * self.scale:.10g}{symbol}" for value in values]


class View:
    def __init__(
        self, location: Location, attrs: dict[str, Any], arrays: dict[str, Stored]
    ) -> None:
        self.location, self.attrs = location, attrs
        self.fields = {name: Field(name, array, location) for name, array in arrays.items()}
        self.swept, self.status = self.fields["status"].dims, self.fields["status"].values
        self.sizes: dict[str, int] = {
            name: field.array.shape[0]
            for name, field in self.fields.items()
            if field.dims == (name,)
        }

    @cached_property
    def results(self) -> list[Field]:
        """The headline first. Standard errors are not listed: see `stderr`."""
        names = sorted(name for name, field in self.fields.items() if not field.is_coordinate)
        others = (name for name in names if name != "status" and not name.endswith("_stderr"))
        return [self.fields[name] for name in dict.fromkeys([*self.attrs["headline"], *others])]

    @property
    def headline(self) -> list[Field]:
        return self.results[: len(self.attrs["headline"])]

    @property
    def unfinished(self) -> int:
        """The cells that are pending or failed. While a twin writes, `complete` may lag."""
        return int(np.isin(self.status, (Status.PENDING, Status.FAILED)).sum())

    @cached_property
    def is_whole(self) -> bool:
        """Does it hold the cells of its job? xarray saves a selection or a join with the same
        attributes."""
        with self.location.decoding():
            config = json.loads(self.attrs["config"])
        config["scenario"] = config.get("scenarios", ())
        sizes = {dim: len(config[self.key(dim)]) for dim in self.attrs["base"] if dim in self.swept}
        return {*self.swept} == {*self.attrs["base"]} and sizes.items() <= self.sizes.items()

    @cached_property
    def cautions(self) -> list[str]:
        """What a reader must know of the stored cube itself."""
        unchecked = "The cube has no checksums, so a lost or changed value may not show."
        derived = (
            "The cube is a selection or a join. Its assumptions, warnings and command are those of "
            "the job that it came from, or of the first one."
        )
        return [unchecked] * (not has_checksums(self.location)) + [derived] * (not self.is_whole)

    @property
    def dates(self) -> dict[str, list[str]]:
        """The dates of each file that shows one day or month."""
        names = {"curve": "Curve", "book": "Loans"}
        each = self.attrs.get("dates", {}).items()
        return {names[group]: [date or "not stated" for date in dates] for group, dates in each}

    @property
    def left_out(self) -> list[list[Any]] | None:
        """The reason, the loans, their balance and some ids; None where no tape is on record."""
        return self.attrs.get("left_out") if "book" in self.attrs["checksums"] else None

    def stderr(self, result: Field) -> Field | None:
        return self.fields.get(f"{result.name}_stderr")

    @cached_property
    def lead(self) -> dict[str, int]:
        """The cell that the user chose to lead with. A selection has other positions."""
        return self.attrs.get("lead", {}) if self.is_whole else {}

    @property
    def is_led(self) -> bool:
        return bool(self.lead)

    def led_by(self, chosen: Iterable[Sequence[Any]]) -> "View":
        """The same cube, led by the cell with these labels."""
        if not (pairs := list(chosen)):
            return self
        labels = {dim: self.fields[dim].labels(range(self.sizes[dim])) for dim in self.swept}
        arrays = {name: field.array for name, field in self.fields.items()}
        led = View(self.location, self.attrs, arrays)
        led.lead = {dim: self.base[dim] for dim in self.swept} | lead_positions(pairs, labels)
        return led

    @cached_property
    def base(self) -> dict[str, int]:
        """Where to hold a dimension that is not shown: at the user's cell, or else at the solved
        one nearest the study's defaults; and in the middle of a curve."""
        held = self.attrs["base"] | self.lead
        cell = [min(held.get(dim, 0), self.sizes[dim] - 1) for dim in self.swept]
        is_settled = self.is_led or self.status[tuple(cell)] == Status.DONE
        if not is_settled and (self.status == Status.DONE).any():
            solved = np.argwhere(self.status == Status.DONE)
            cell = solved[np.abs(solved - cell).sum(axis=1).argmin()].tolist()
        middles = {dim: size // 2 for dim, size in self.sizes.items()}
        return middles | dict(zip(self.swept, cell, strict=True))

    def key(self, dim: str) -> str:
        """A dimension as it is typed: `rates.theta` for `rates_theta`."""
        return key_of(dim) if dim in self.swept else dim

    def read(self, result: Field, positions: Positions) -> NDArray[np.float64]:
        """A killed run may have left values in cells that it did not finish. They read as NaN."""
        index = [np.asarray(positions.get(d, range(self.sizes[d])), int) for d in result.dims]
        if all(
            np.array_equal(own, np.arange(self.sizes[d]))
            for own, d in zip(index, result.dims, strict=True)
        ):
            values = np.array(result.values)
        elif result.array.size <= 1_000_000:  # one read serves every selection
            values = result.values[np.ix_(*index)]
        else:
            with self.location.decoding():
                values = result.array.take(index)
        status = self.status[np.ix_(*index[: len(self.swept)])]
        values[(status == Status.PENDING) | (status == Status.FAILED)] = np.nan
        return values


def open_view(path: str, checked: bool = False) -> View:
    """Raise `InputError` for a path that holds no cube that this version can read, or a damaged
    one. A run has `checked` its own cube."""
    if "://" in path and ("@" in path or "?" in path):
        raise InputError(
            "The URL has a login or a query in it. Put credentials in the environment."
        )
    location = current(location_of(path))
    attrs = attrs_of(location)
    if "format_version" not in attrs:
        raise InputError(
            f"{path} holds no cube. A run names its cube in its last line, such as "
            "outputs/premium_grid.zarr"
        )
    if attrs["format_version"] > FORMAT_VERSION or attrs["study"] not in studies.STUDIES:
        raise InputError(f"{path} needs a later reficube: {attrs['software_version']} made it.")
    if "starting" in attrs:
        raise InputError(f"{path} has no cells yet: its run has only begun, or was stopped then.")
    with location.decoding():
        files = [] if checked else damaged_files(location, metadata_of(location), attrs)
        if not files:
            return View(location, *(own_cube if checked else any_cube)(location))
    mends = attrs["software_version"] == software_version() and ".zmetadata" not in files
    raise location.damaged(listed(files), mends)
