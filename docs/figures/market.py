"""`study=market` on the synthetic par swap rates of conf/examples."""

from pathlib import Path

import conf
from docs.figures._style import panels, run, save

swaps = Path(conf.__file__).parent / "examples" / "synthetic_curve.csv"
cube = run("study=market curve.compounding=annual", f"rates.curve={swaps}")
axes = panels()
for name, label in ("zero_rate", "Zero rate"), ("forward_rate", "Forward rate"):
    axes.plot(cube.month / 12, 100 * cube[name], label=label)
axes.set(title="The curves of synthetic par swap rates", xlim=(0, 30))
axes.set(xlabel="Years from today", ylabel="Continuously compounded rate (%)")
axes.legend(loc="lower right")
save(axes, __file__)
