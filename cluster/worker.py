"""What a local worker process runs first."""

import atexit
import gc


def dask_setup(worker: object) -> None:
    gc.set_threshold(100_000)  # imports and kernels make many objects, and few cycles
    atexit.register(gc.freeze)  # collecting them at exit would keep the client waiting
