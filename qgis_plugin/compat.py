"""What is spelled differently between QGIS 3.22 and QGIS 4."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QMetaType

if Qgis.QGIS_VERSION_INT >= 33600:
    POINTS = Qgis.ProcessingSourceType.VectorPoint
    LINES = Qgis.ProcessingSourceType.VectorLine
    POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    OPTIONAL = Qgis.ProcessingParameterFlag.Optional
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    DOUBLE = Qgis.ProcessingNumberParameterType.Double
    INTEGER = Qgis.ProcessingNumberParameterType.Integer
    NUMERIC_FIELD = Qgis.ProcessingFieldParameterDataType.Numeric
    SKIP_VALIDITY_CHECKS = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    METRES = Qgis.DistanceUnit.Meters
    WKT_FOR_GDAL = Qgis.CrsWktVariant.PreferredGdal
else:
    POINTS = QgsProcessing.SourceType.TypeVectorPoint
    LINES = QgsProcessing.SourceType.TypeVectorLine
    POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
    OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    DOUBLE = QgsProcessingParameterNumber.Type.Double
    INTEGER = QgsProcessingParameterNumber.Type.Integer
    NUMERIC_FIELD = QgsProcessingParameterField.DataType.Numeric
    SKIP_VALIDITY_CHECKS = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
    WKT_FOR_GDAL = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL

if Qgis.QGIS_VERSION_INT >= 33800:
    FROM_PROVIDER = Qgis.FieldOrigin.Provider
else:
    FROM_PROVIDER = QgsFields.FieldOrigin.OriginProvider


def field(name: str, kind: type) -> QgsField:
    """A field that holds int, float or str."""
    types = QMetaType.Type
    code = {int: types.LongLong, float: types.Double, str: types.QString}[kind]
    # Before 3.38 a field takes Qt 5's older enum of types, which has the same numbers.
    return QgsField(name, code if Qgis.QGIS_VERSION_INT >= 33800 else type(QgsField().type())(code))
