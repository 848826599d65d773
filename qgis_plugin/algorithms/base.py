"""What the algorithms share. Their dialogs load without scipy; `job` is imported to run one."""

from __future__ import annotations

import re
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)
from qgis.PyQt.QtGui import QIcon

from .. import compat, environment, gdal_files, resources
from ..core.errors import Cancelled, GeofilamentError
from ..gui import dialogs
from ..reading.origin import Inputs, find_input
from ..resources import tr
from ..spatial import geodesy
from ..writing import edits
from . import outputs
from . import parameters as catalogue


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names its parameters and its outputs."""

    IN_VIEW: ClassVar[tuple[str, ...]]
    ADVANCED: ClassVar[tuple[str, ...]]
    """Those that are also in view are left out."""
    OUTPUTS: ClassVar[tuple[tuple[str, str], ...]]
    """Each output parameter, and what it holds as `outputs.define` calls it."""
    TICKED: ClassVar[tuple[str, ...]] = ()
    """The optional outputs that the dialog makes unless told not to."""
    KIND: ClassVar[str | None] = None
    TAKES_LINES: ClassVar[bool] = False
    PAGE: ClassVar[str] = "qgis"
    """The page of the manual that Help opens."""

    def __init__(self) -> None:
        super().__init__()
        dialogs.track(self)

    def labels(self) -> dict[str, str]:
        """The algorithm's own words for some of its parameters."""
        return {}

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialogs.create(self, parent)

    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def helpUrl(self) -> str:
        return resources.manual(self.PAGE).toString()

    def tags(self) -> list[str]:
        return tr("points,density,kernel,kde,heatmap,heat map,filament,ridge,mean shift").split(",")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        lines = "LINES" if "LINES" in self.IN_VIEW else "KNOWN"
        defined = [catalogue.define(name) for name in ("INPUT", *self.IN_VIEW)]
        if self.TAKES_LINES:
            defined[0].setDataTypes([compat.POINTS, compat.LINES])
            defined[0].setHelp(tr("Points in any CRS, or lines, each of which is a GPS track."))
        advanced = dict.fromkeys((*self.ADVANCED, "WORKING_CRS", "CRS", "THREADS"))
        defined += [
            catalogue.define(name, True, lines) for name in advanced if name not in self.IN_VIEW
        ]
        for name, product in self.OUTPUTS:
            defined.append(outputs.define(name, product, ticked=name in self.TICKED))
        defined.append(outputs.define("REPORT", "report", ticked=True))
        for parameter in defined:
            parameter.setDescription(self.labels().get(parameter.name(), parameter.description()))
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputNumber("BANDWIDTH", tr("Bandwidth used")))
        if "CELL_SIZE" in self.ADVANCED:
            self.addOutput(QgsProcessingOutputNumber("PATH_BANDWIDTH", tr("Path bandwidth used")))
            self.addOutput(QgsProcessingOutputNumber("CELL_SIZE", tr("Cell size used")))
        self.addOutput(QgsProcessingOutputString("WORKING_CRS", tr("Working CRS used")))

    def canExecute(self) -> tuple[bool, str]:
        advice = environment.missing_scipy()
        return not advice, advice

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # an extent or an outlet in another CRS is transformed

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        """On the main thread, where layers and settings may be touched. It must be quick."""
        geodesy.clear_caches()
        project, lines = context.project(), parameters.get("LINES") or parameters.get("KNOWN")
        self.inputs = Inputs(
            find_input(self, parameters.get("INPUT"), context),
            find_input(self, lines, context),
            edits.unsaved(project),
            frozenset(layer.name() for layer in (project.mapLayers().values() if project else ())),
        )
        self.command = _without_secrets(self.asPythonCommand(parameters, context))
        self.kernels = environment.kernels(feedback or QgsProcessingFeedback())
        self.results: dict[str, Any] = {}
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        if advice := environment.load_scipy():
            raise QgsProcessingException(advice)
        from .job import Job

        try:
            feedback = feedback or QgsProcessingFeedback()
            with gdal_files.closing_on_failure():
                fixed = {"kernels": self.kernels} | ({"kind": self.KIND} if self.KIND else {})
                job = Job(
                    self, {**dict(self.OUTPUTS), "REPORT": "report"}, fixed, parameters, context
                )
                self.results = job.run(feedback)
            return self.results
        except Cancelled:
            message = tr("Cancelled. No file was written.")
        except GeofilamentError as error:
            message = catalogue.spell(str(error))
        except MemoryError:
            message = tr("QGIS ran out of memory. Give a larger bandwidth or cell size.")
        finally:
            geodesy.clear_caches()
        # Raised out here, so that it carries no traceback to keep the run's arrays alive.
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        from ..gui import loading

        made = [self.results[name] for name, _ in self.OUTPUTS if name in self.results]
        loading.refresh(made, context)
        return self.results


def _without_secrets(command: str) -> str:
    """The address of a layer in a database or on the web may hold a password, or a key."""
    command = re.sub(
        r"(?i)\b(password|pwd|\w*token|\w*key|secret)=(\\?'.*?\\?'(?=[ \"])|[^ &;|'\"]*)",
        r"\1=…",
        command,
    )
    return re.sub(r"(://)[^/@ ]+@", r"\1…@", command)
