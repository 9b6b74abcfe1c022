"""What an `output.path` names: a folder, or a place in an object store."""

from pipeline.cube.folder import Folder
from pipeline.cube.location import Location


def location_of(path: str) -> Location:
    path = path.removeprefix("file://")
    if "://" not in path:
        return Folder(path)
    from pipeline.cube.bucket import Bucket

    return Bucket(path)
