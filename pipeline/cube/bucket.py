"""A cube in an object store, through fsspec. Credentials come from the environment alone."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from zarr.abc.store import RangeByteRequest
from zarr.core.buffer import cpu, default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore

from models.parameters import InputError
from pipeline.cube.location import AT_ONCE, Location, draft_name, reason

# botocore does the retrying: s3fs would give up at a server's passing internal error.
_RETRIES = {"mode": "standard", "total_max_attempts": 3}
_S3 = {"connect_timeout": 5, "read_timeout": 20, "retries": _RETRIES}


class Bucket(Location):
    def __init__(self, path: str) -> None:
        self.path = path.rstrip("/")
        self.is_s3 = path.startswith(("s3://", "s3a://"))
        options: dict[str, Any] = {"use_listings_cache": False}
        # To read a file in several parts at once, s3fs would first ask for each file's size.
        options |= {"config_kwargs": _S3, "max_concurrency": 1} if self.is_s3 else {}
        try:
            self._store = FsspecStore.from_url(self.path, storage_options=options)
        except ImportError as error:
            remedy = 'the extra s3: run pip install ".[s3]" in the clone' if self.is_s3 else error
            raise InputError(f"output.path={path} needs {remedy}") from None
        except ValueError as error:
            raise self.unwritable(error) from None
        self.fs, self.root = self.store.fs, self.store.path.rstrip("/")
        if self.is_s3:
            self.fs.retries = 1

    @property
    def store(self) -> FsspecStore:
        return self._store

    def names(self) -> list[str]:
        try:
            return sync(self._names())
        except Exception as error:
            raise self.unwritable(error) from None

    async def _names(self) -> list[str]:
        try:
            entries = await self.fs._ls(self.root, detail=False)
        except FileNotFoundError:
            bucket = self.root.partition("/")[0]
            if self.is_s3 and not await self.fs._exists(bucket):
                raise FileNotFoundError(f"there is no bucket {bucket}") from None
            return []
        return [entry.rpartition("/")[2] for entry in entries]

    def files(self) -> list[str]:
        (paths,) = self._each(self.fs._find, [self.root])
        return [path.removeprefix(f"{self.root}/") for path in paths]

    def read_all(self, names: Sequence[str], size: int | None = None) -> list[bytes | None]:
        span, kind = None if size is None else RangeByteRequest(0, size), default_buffer_prototype()
        buffers = self._each(lambda name: self.store.get(name, kind, span), names)
        return [None if buffer is None else buffer.to_bytes() for buffer in buffers]

    def write(self, files: dict[str, bytes]) -> None:
        self._each(lambda name: self.store.set(name, cpu.Buffer.from_bytes(files[name])), [*files])

    def remove(self, names: Sequence[str]) -> None:
        self._each(self._remove, names)

    async def _remove(self, name: str) -> None:
        """fsspec's `rm` takes a `[` for a pattern, and s3fs's hides that a delete was denied."""
        with suppress(FileNotFoundError):
            await self.fs._rm_file(f"{self.root}/{name}")

    def check_writable(self) -> None:
        """S3 grants the start of an upload as it grants a write, and it stores no object."""
        if self.is_s3:
            try:
                sync(self._begin_upload())
            except Exception as error:
                raise self.unwritable(error) from None

    async def _begin_upload(self) -> None:
        bucket, _, key = f"{self.root}/{draft_name()}".partition("/")
        upload = await self.fs._call_s3("create_multipart_upload", Bucket=bucket, Key=key)
        with suppress(PermissionError):
            await self.fs._call_s3(
                "abort_multipart_upload", Bucket=bucket, Key=key, UploadId=upload["UploadId"]
            )

    def check_replaceable(self) -> None:
        """A store denies the delete of a file that is not there as it denies any other."""
        try:
            sync(self._remove(f"status/{draft_name()}"))
        except Exception as error:
            raise InputError(
                f"To overwrite or extend the cube at {self.path}, a run must delete it, and cannot "
                f"({reason(error)}). It is left as it was. Choose another output.path."
            ) from None

    def claimed(self) -> AbstractContextManager[None]:
        """There is no lock. The same job writes the same values, and another job is refused."""
        return nullcontext()

    def _each(self, call: Callable[[str], Awaitable[Any]], names: Sequence[str]) -> list[Any]:
        """Many requests at once. All that began have ended before the first error is raised."""

        async def gather(batch: Sequence[str]) -> list[Any]:
            return await asyncio.gather(*map(call, batch), return_exceptions=True)

        results = []
        for start in range(0, len(names), AT_ONCE):
            for result in sync(gather(names[start : start + AT_ONCE])):
                if isinstance(result, BaseException):
                    raise self.failure(result) from None
                results.append(result)
        return results
