"""What a script passes becomes what the command takes, and errors speak in the script's terms."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

from models.parameters import InputError
from pipeline.printable import printable

_FLAGS = {"--overwrite": "overwrite=True", "--over ": "over=", "--over": "over"}


def overrides_of(job: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """
    >>> [*overrides_of({"rates": {"theta": [0.02, "4%"]}, "fees.penalty": None})]
    ['rates.theta=[0.02, "4%"]', 'fees.penalty=null']
    """
    for key, value in job.items():
        name = f"{prefix}{key}"
        if not isinstance(key, str) or "=" in name or name.startswith("-"):
            raise InputError(f"{key!r} is not a key. Example: {{'rates.theta': '2%'}}")
        if name == "config_dir":
            yield from () if value is None else ("--config-dir", str(value))
        elif isinstance(value, Mapping) and "." not in name and name != "scenarios":
            yield from overrides_of(value, f"{name}.")
        elif isinstance(value, str):
            yield f"{name}={value}"
        else:
            try:
                yield f"{name}={json.dumps(value, default=_plain, ensure_ascii=False)}"
            except TypeError:
                raise InputError(
                    f"{name} cannot be a {type(value).__name__}: it takes text, a number, a path, "
                    "a date, or a list of them. A table of data goes in a file."
                ) from None


def labels_of(lead: Any) -> list[list[str]]:
    """Pairs of a key and its label, from a dict or from overrides."""
    words = [*overrides_of(lead)] if isinstance(lead, Mapping) else lead
    if not isinstance(words, list | tuple) or not all(
        isinstance(w, str) and "=" in w for w in words
    ):
        raise InputError(f"lead={lead!r} is not valid. Example: lead={{'rates.theta': '2%'}}")
    return [[part.strip('"') for part in word.split("=", 1)] for word in words]


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date) or str(getattr(value, "dtype", "")).startswith("datetime64"):
        return [*value] if getattr(value, "ndim", 0) else re.split("[ T]", str(value))[0]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "to_numpy"):  # a Series or a DataArray
        if value.ndim > 1:
            raise TypeError
        return value.to_numpy()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError


def path_of(cube: Any) -> str:
    """A Dataset stands for its store only while it holds just what is stored."""
    if isinstance(cube, str | os.PathLike):
        return os.fspath(cube)
    import xarray

    from pipeline.cube.dataset import dataset_of
    from pipeline.cube.view import open_view

    path = cube.encoding.get("source") if isinstance(cube, xarray.Dataset) else None
    if path is None:
        raise InputError(
            f"This {type(cube).__name__} is no stored cube. Give a cube's path, or the Dataset "
            "that run or open returned."
        )
    if not cube.equals(dataset_of(open_view(path))):
        raise InputError(
            f"This Dataset is not what {path} holds: it is a selection or has been changed, or a "
            "later run has replaced the cube. Give the path for the whole cube, or save this one "
            "with to_zarr(PATH, zarr_format=2) and give that path."
        )
    return path


@contextmanager
def in_script_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:  # which may quote a user's file
        text = printable(str(error))
        for flag, argument in _FLAGS.items():
            text = text.replace(flag, argument)
        error.args = (text,)
        raise
