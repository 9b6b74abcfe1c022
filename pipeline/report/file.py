"""The report's place beside its cube. A file there that is no report is never replaced."""

import os
import re

from models.parameters import InputError
from pipeline.cube.location import StoreError
from pipeline.cube.paths import location_of
from pipeline.cube.view import View

MARK = b'<meta name="generator" content="reficube'
_ENDING = re.compile(rb'<meta name="cube-ending" content="(.*?)">')  # of the cube's name
HEAD = 500  # bytes


class ReportFile:
    """`a.html`, for the cube `a.zarr` and for the cube `a`. Where both cubes are there, the one
    that came second has `a.zarr.report.html` or `a.report.html`."""

    def __init__(self, cube_path: str) -> None:
        cube = cube_path.rstrip("/" + os.sep)
        if re.fullmatch(r"\w+://[^/]+", cube):  # nothing can lie beside a whole bucket
            cube += "/report"
        elif os.path.basename(cube) in (".", ".."):  # noqa: PTH119
            cube = os.path.realpath(cube)
        stem = cube.removesuffix(".zarr")
        self.ending = cube.removeprefix(stem)
        folder, self.title = os.path.split(stem)
        self.folder = location_of(folder or ".")
        suffix = f"{self.ending}.report.html"
        if self.folder.read(self.title + suffix, 1) is None and not self._is_taken():
            suffix = ".html"
        self.path, self.name = stem + suffix, self.title + suffix

    def _is_taken(self) -> bool:
        """By the report of the other cube. One of 0.1.0 does not say whose it is."""
        head = self.folder.read(f"{self.title}.html", HEAD) or b""
        stated = _ENDING.search(head)
        if MARK not in head or (stated and stated[1].decode() == self.ending):
            return False
        other = self.title + ("" if self.ending else ".zarr")
        return self.folder.read(f"{other}/.zattrs", 1) is not None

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
            self.folder.write({self.name: page(cube, self.title, self.ending)})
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
