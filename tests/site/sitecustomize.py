"""The tests' child processes start with this. To look for garbage among the libraries, while they
are imported and again at the exit, takes a third of a short process's time."""

import atexit
import gc

gc.set_threshold(200_000)
atexit.register(gc.freeze)
