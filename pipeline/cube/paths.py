"""What an `output.path` names: a folder, or a place in an object store."""

from pipeline.cube.bucket import Bucket
from pipeline.cube.folder import Folder
from pipeline.cube.location import Location


def location_of(path: str) -> Location:
    path = path.removeprefix("file://")
    return Bucket(path) if "://" in path else Folder(path)
