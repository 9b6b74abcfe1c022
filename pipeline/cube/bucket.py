"""A cube in an object store, through fsspec. Credentials come from the environment alone."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from zarr.core.sync import sync
from zarr.storage import FsspecStore

from models.parameters import InputError
from pipeline.cube.location import Location

# botocore does the retrying: s3fs would give up at a server's passing internal error.
_RETRIES = {"mode": "standard", "total_max_attempts": 3}
_S3 = {"connect_timeout": 5, "read_timeout": 20, "retries": _RETRIES}


class Bucket(Location):
    store: FsspecStore

    def __init__(self, path: str) -> None:
        self.path = path.rstrip("/")
        self.is_s3 = path.startswith(("s3://", "s3a://"))
        options: dict[str, Any] = {"use_listings_cache": False}
        options |= {"config_kwargs": _S3} if self.is_s3 else {}
        try:
            self.store = FsspecStore.from_url(self.path, storage_options=options)
        except ImportError as error:
            remedy = 'the extra s3: run pip install ".[s3]" in the clone' if self.is_s3 else error
            raise InputError(f"output.path={path} needs {remedy}") from None
        except ValueError as error:
            raise self.unwritable(error) from None
        if self.is_s3:
            self.store.fs.retries = 1

    def names(self) -> list[str]:
        try:
            return sync(self._names())
        except Exception as error:
            raise self.unwritable(error) from None

    async def _names(self) -> list[str]:
        fs, root = self.store.fs, self.store.path
        try:
            return [entry.rpartition("/")[2] for entry in await fs._ls(root, detail=False)]
        except FileNotFoundError:
            bucket = root.partition("/")[0]
            if self.is_s3 and not await fs._exists(bucket):
                raise FileNotFoundError(f"there is no bucket {bucket}") from None
            return []

    def claimed(self) -> AbstractContextManager[None]:
        """There is no lock. The same job writes the same values, and another job is refused."""
        return nullcontext()
