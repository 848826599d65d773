"""What the algorithms share. Their dialogs load without scipy; `job` is imported to run one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from .. import environment, gdal_files, loading, resources
from .. import parameters as catalogue
from ..core.errors import Cancelled, GeofilamentError, respell
from ..origin import find_origin
from ..resources import tr

if TYPE_CHECKING:
    from ..core.output.schema import Layer
    from ..core.structures.raster import Raster
    from ..job import Job
    from ..progress import Progress


class Algorithm(QgsProcessingAlgorithm):
    """A subclass names its parameters, adds its outputs and says how each is made."""

    IN_VIEW: ClassVar[tuple[str, ...]]
    ADVANCED: ClassVar[tuple[str, ...]]
    FINDS_LINES: ClassVar[bool] = False

    def add_outputs(self) -> None:
        raise NotImplementedError

    def make(self, output: str, job: Job, progress: Progress) -> Layer | Raster:
        """One of the outputs that the user has asked for."""
        raise NotImplementedError

    def check(self, job: Job) -> None:
        """Raise OptionError, before the work starts, if options and outputs do not go together."""

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return resources.icon()

    def svgIconPath(self) -> str:
        return resources.ICON

    def tags(self) -> list[str]:
        return tr("points,density,kernel,kde,heatmap,heat map,filament,ridge,mean shift").split(",")

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for name in ("INPUT", *self.IN_VIEW):
            self.addParameter(catalogue.define(name))
        for name in (*self.ADVANCED, "WORKING_CRS", "CRS", "THREADS"):
            self.addParameter(catalogue.define(name, advanced=True))
        self.add_outputs()
        self.addOutput(QgsProcessingOutputNumber("BANDWIDTH", tr("Bandwidth used")))
        if "CELL_SIZE" in self.ADVANCED:
            self.addOutput(QgsProcessingOutputNumber("PATH_BANDWIDTH", tr("Path bandwidth used")))
            self.addOutput(QgsProcessingOutputNumber("CELL_SIZE", tr("Cell size used")))
        self.addOutput(QgsProcessingOutputString("WORKING_CRS", tr("Working CRS used")))

    def add_destination(self, parameter: QgsProcessingParameterDefinition, text: str) -> None:
        parameter.setHelp(text)
        self.addParameter(parameter)

    def canExecute(self) -> tuple[bool, str]:
        advice = environment.missing_scipy()
        return not advice, advice

    def validateInputCrs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> bool:
        return True  # an extent in another CRS is transformed

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        """On the main thread, where layers and settings may be touched."""
        self.origin = find_origin(self, parameters.get("INPUT"), context)
        self.kernels = environment.kernels(feedback or QgsProcessingFeedback())
        self.results: dict[str, Any] = {}
        self.run_job: Callable[..., dict[str, Any]] | None = None
        if not environment.missing_scipy():
            from ..job import run_job

            self.run_job = run_job
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        if self.run_job is None:
            raise QgsProcessingException(environment.missing_scipy())
        try:
            feedback = feedback or QgsProcessingFeedback()
            with gdal_files.closing_on_failure():
                self.results = self.run_job(self, parameters, context, feedback)
            return self.results
        except Cancelled:
            message = tr("Cancelled. No file was written.")
        except GeofilamentError as error:
            message = respell(str(error), catalogue.labels())
        except MemoryError:
            message = tr("QGIS ran out of memory. Give a larger bandwidth or cell size.")
        # Raised out here, so that it carries no traceback to keep the run's arrays alive.
        raise QgsProcessingException(message)

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        outputs = {output.name() for output in self.destinationParameterDefinitions()}
        loading.refresh([self.results[name] for name in outputs & set(self.results)], context)
        return self.results
