"""Time `extract` on some real sets, in this process.

python -m benchmarks.speed.real_sets FOLDER_OF_THE_PACKAGE OPTIONS_JSON RESULT.json NAME ...

The option "kinds" gives each set its kind, with its tracks or depths. "measure" puts the points on
the true lines instead.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import geopandas as gpd

from .. import cases

# The best of this many runs counts, so the first is the warm-up.
REPEATS = 2


def kind_of(name: str, case: cases.Case) -> dict:
    if name.startswith("roads"):
        return {"kind": "roads", **case.columns["roads"]}
    if name.startswith("faults"):
        table = gpd.read_file(cases.real_folder() / name / "points.gpkg", ignore_geometry=True)
        depth = {"depth": table["depth_km"].to_numpy()} if "depth_km" in table else {}
        return {"kind": "faults", **depth}
    return {"kind": "rivers"} if name.startswith("river") else {}


def seconds(name: str, kinds: bool = False, measure: bool = False, **options) -> float:
    import geofilament

    case, times = cases.load(name), []
    options.update(kind_of(name, case) if kinds else {})
    lines = [gpd.GeoSeries(case.truth, crs=case.crs)] if measure else []
    for _ in range(REPEATS):
        start = time.perf_counter()
        (geofilament.measure if measure else geofilament.extract)(
            case.xy, *lines, crs=case.crs, **options
        )
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    source, options, target, *names = sys.argv[1:]
    sys.path.insert(0, source)
    warnings.simplefilter("ignore")
    each = {name: seconds(name, **json.loads(options)) for name in names}
    Path(target).write_text(json.dumps({"seconds": sum(each.values()), "stages": each}))
