"""Time one Processing algorithm, leaving out the start of QGIS. Run it with QGIS's own Python.

python3 in_qgis.py ALGORITHM PARAMETERS_JSON RESULT.json [PLUGIN_FOLDER]
"""

import importlib
import json
import os
import sys
import time
from pathlib import Path

from qgis.core import QgsApplication


def main(algorithm, parameters, target, plugins=None):
    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    if plugins:
        sys.path.append(plugins)
        plugin = importlib.import_module("geofilament_qgis").classFactory(None)
        plugin.initProcessing()
    start = time.perf_counter()
    processing.run(algorithm, json.loads(parameters))
    Path(target).write_text(json.dumps({"seconds": time.perf_counter() - start}))
    os._exit(0)  # QGIS can crash while Python takes its objects apart.


if __name__ == "__main__":
    main(*sys.argv[1:])
