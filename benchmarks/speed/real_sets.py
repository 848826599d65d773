"""Time `extract` with no options on each real set, in this process, after a warm-up.

python -m benchmarks.speed.real_sets FOLDER_OF_THE_PACKAGE KERNELS RESULT.json
"""

import json
import sys
import time
import warnings
from pathlib import Path

from .. import cases

if __name__ == "__main__":
    source, kernels, target = sys.argv[1:]
    sys.path.insert(0, source)
    warnings.simplefilter("ignore")
    cases.load("river").extract(kernels="numba" if kernels == "auto" else kernels)
    seconds = {}
    for name in cases.REAL:
        case, start = cases.load(name), time.perf_counter()
        case.extract(kernels=kernels)
        seconds[name] = time.perf_counter() - start
    Path(target).write_text(json.dumps({"seconds": sum(seconds.values()), "stages": seconds}))
