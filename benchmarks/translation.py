"""omc's work on a generated low-pass, beside MSL's Filter."""

import re
import statistics
from pathlib import Path

from benchmarks.low_passes import Contender, generated, msl_filter
from benchmarks.measuring import Table, omc, seconds

_ROUNDS = 3


def measure(folder: Path) -> Table:
    table = [["Order", "Block", "Translation", "Faster by", "Load to result", "Faster by"]]
    for order in (8, 20, 40):
        contenders = {
            "MSL `Filter`": msl_filter(order, 1),
            "generated": generated(order, 1),
            "generated, `--msl`": generated(order, 1, msl=True),
        }
        rounds = [[_times(c, folder) for c in contenders.values()] for _ in range(_ROUNDS)]
        times = [
            [statistics.median(kind) for kind in zip(*of_one, strict=True)]
            for of_one in zip(*rounds, strict=True)
        ]
        for name, own in zip(contenders, times, strict=True):
            pairs = zip(own, times[0], strict=True)
            cells = [cell for a, b in pairs for cell in (f"{a:.2f} s", f"{b / a:.1f}")]
            table.append([str(order), name, *cells])
    return table


def _times(contender: Contender, folder: Path) -> tuple[float, float]:
    """Return the time from omc's front end to its C code, and that of the whole process."""
    (folder / "M.mo").write_text(contender.model("1"), encoding="utf-8")
    outputs: list[str] = []
    script = contender.loading + "simulate(M, stopTime=20);"
    whole = seconds(lambda: outputs.append(omc(script, folder)))
    if "The simulation finished successfully" not in outputs[0]:
        raise RuntimeError(outputs[0])
    phases = re.findall(r"time(?:Frontend|Backend|SimCode|Templates) = ([\d.e+-]+)", outputs[0])
    return sum(map(float, phases)), whole
