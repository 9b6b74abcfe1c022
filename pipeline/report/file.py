"""The report's place beside its cube. A file there that is no report is never replaced."""

import os
import re
from itertools import count
from urllib.parse import quote, unquote

from models.parameters import InputError
from pipeline.cube.location import StoreError
from pipeline.cube.paths import location_of
from pipeline.cube.view import View

MARK = b'<meta name="generator" content="reficube'
_OWNER = re.compile(rb'<meta name="cube" content="(.*?)">')
HEAD = 1500  # bytes


class ReportFile:
    """`a.html`, for the cube `a.zarr` and for the cube `a`. Where both cubes are there, the one
    that came second has `a.zarr.report.html` or `a.report.html`."""

    def __init__(self, cube_path: str) -> None:
        cube = cube_path.rstrip("/" + os.sep)
        if re.fullmatch(r"\w+://[^/]+", cube):  # nothing can lie beside a whole bucket
            cube += "/report"
        elif os.path.basename(cube) in (".", ".."):  # noqa: PTH119
            cube = os.path.realpath(cube)
        folder, self.cube = os.path.split(cube)
        self.folder, self.title = location_of(folder or "."), self.cube.removesuffix(".zarr")
        names = (f"{self.cube}{'.report' * n}.html" if n else f"{self.title}.html" for n in count())
        self.name = next(name for name in names if not self._is_taken(name))
        self.path = cube.removesuffix(self.cube) + self.name

    def _is_taken(self, name: str) -> bool:
        """By the report of another cube that is still there. One of 0.1.0 names no cube, and
        one that was copied along with its cube names the original."""
        head = self.folder.read(name, HEAD) or b""
        stated, stem = _OWNER.search(head), name.removesuffix(".html")
        owners = {unquote(stated[1])} if stated else {stem, f"{stem}.zarr"}
        return MARK in head and any(
            self.folder.read(f"{owner}/.zattrs", 1) is not None
            for owner in owners - {self.cube}
            if re.fullmatch(rf"{re.escape(owner)}(\.report)*", stem) or owner == f"{stem}.zarr"
        )

    def exists(self) -> bool:
        """Raise `InputError` if something else is there."""
        head = self.folder.read(self.name, HEAD)
        if head is not None and MARK not in head:
            raise InputError(
                f"{self.path} is not a report of reficube, and is never replaced. Move it, or run "
                "with another output.path or with output.report=false"
            )
        return head is not None

    def write(self, cube: View) -> str:
        from pipeline.report.page import page

        self.exists()
        try:
            self.folder.write({self.name: page(cube, self.title, quote(os.fsencode(self.cube)))})
        except StoreError as error:
            raise StoreError(f"The report {self.path} cannot be written. {error}") from None
        return self.path

    def remove(self) -> None:
        """For when its cube is replaced."""
        try:
            if self.exists():
                self.folder.remove([self.name])
        except InputError:  # it is the user's own
            return
