"""Finding a cube's files again. A file is known by its checksum, whatever its name is today."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, chain
from pathlib import Path

from cluster.connect import home_path
from pipeline.compare.side import Side
from pipeline.tables.packing import checksum

MOST_SEARCHED = 2e9  # bytes in one folder, of the files that may be it under another name


@dataclass(frozen=True)
class File:
    """Two are equal where their contents are."""

    checksum: str
    path: str | None = field(compare=False)  # None where it was not found
    lack: str = field(default="", compare=False)  # and then a sentence that says so


class Finder:
    def __init__(self, sides: Sequence[Side]) -> None:
        self.sides = sides  # a file that both name may lie by either
        self.checksums: dict[Path, str] = {}  # of the files that it has read

    def find(self, side: Side, key: str, typed: str) -> File:
        wanted, name = side.checksums(key, typed), home_path(typed)
        # Where a cube does not say which of its curves this is, only the name can.
        any_name = len(wanted) == 1
        near = (_candidates(own, name, any_name) for own in (side, *self.sides))
        for path in chain([*self.checksums] * any_name, *near):
            if self._checksum(path) in wanted:
                return File(self.checksums[path], str(path))
        changed = any(self._checksum(folder / name) for folder in _starts(side))
        fate = "has changed since its run" if changed else "was not found"
        sums = " or ".join(own[:8] for own in wanted)
        lack = f"The {side.name} cube's {key}={typed} (sha256 {sums}) {fate}."
        return File(" ".join(wanted), None, lack)

    def _checksum(self, path: Path) -> str:
        """Empty for what is no file that can be read."""
        if path not in self.checksums:
            self.checksums[path] = ""
            with suppress(OSError, ValueError):
                self.checksums[path] = checksum(str(path)) if path.is_file() else ""
        return self.checksums[path]


def _starts(side: Side) -> list[Path]:
    """Where the run may have started: here, or in a folder above the cube, the nearest first."""
    path = side.path.removeprefix("file://")
    return [Path(), *(() if "://" in path else home_path(path).resolve().parents)]


def _candidates(side: Side, name: Path, any_name: bool) -> Iterator[Path]:
    """The file under its name; then others of its kind, beside it or beside the cube."""
    starts = _starts(side)
    yield from (folder / name for folder in starts)
    yield from (folder / name.name for folder in starts[:2])
    folders = [*(folder / name.parent for folder in starts[:3]), *starts[:2]]
    for folder in dict.fromkeys(folders) if any_name else ():
        with suppress(OSError, ValueError):
            alike = [p for p in folder.iterdir() if p.suffix == name.suffix and p.is_file()]
            sized = sorted((path.stat().st_size, path) for path in alike)
            totals = accumulate(size for size, _ in sized)
            yield from (p for (_, p), n in zip(sized, totals, strict=True) if n <= MOST_SEARCHED)
