"""`python -m docs.figures [RECORD HISTORY]` redraws the manual's pictures. It needs matplotlib.

`python -m docs.figures.NAME` redraws one. Only prepayment_fit reads the two files.
"""

import runpy
import sys
from pathlib import Path

for script in sorted(Path(__file__).parent.glob("[a-z]*.py")):
    if script.stem == "prepayment_fit" and not sys.argv[1:]:
        print("Skipped prepayment_fit.png: its record and history are not shipped. Name them.")
    else:
        runpy.run_module(f"docs.figures.{script.stem}", run_name="__main__")
        print(f"Drew {script.stem}.png")
