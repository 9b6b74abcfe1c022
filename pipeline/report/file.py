"""The report's place beside its cube. A file there that is no report is never replaced."""

import os
import re

from models.parameters import InputError
from pipeline.cube.location import StoreError
from pipeline.cube.paths import location_of
from pipeline.cube.view import View

MARK = b'<meta name="generator" content="reficube'


class ReportFile:
    def __init__(self, cube_path: str) -> None:
        stem = cube_path.rstrip("/" + os.sep)
        if re.fullmatch(r"\w+://[^/]+", stem):  # nothing can lie beside a whole bucket
            stem += "/report"
        elif os.path.basename(stem) in (".", ".."):  # noqa: PTH119
            stem = os.path.realpath(stem)
        self.path = f"{stem.removesuffix('.zarr')}.html"
        folder, self.name = os.path.split(self.path)
        self.folder = location_of(folder or ".")

    def exists(self) -> bool:
        """Raise `InputError` if something else is there."""
        head = self.folder.read(self.name, 500)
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
            self.folder.write({self.name: page(cube, self.name.removesuffix(".html"))})
        except StoreError as error:
            raise StoreError(f"The report {self.path} cannot be written. {error}") from None
        return self.path

    def remove(self) -> None:
        """For when its cube is replaced."""
        try:
            if self.exists():
                self.folder.together([self.folder.store.delete(self.name)])
        except InputError:  # it is the user's own
            return
