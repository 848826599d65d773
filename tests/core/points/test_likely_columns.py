import pytest

from geofilament.core.points.likely_columns import column_hints, likely_columns


@pytest.mark.parametrize(
    ("names", "found"),
    [
        (["TAXI_ID", "TRIP_ID", "order", "TIMESTAMP"], {"track": "TRIP_ID", "time": "TIMESTAMP"}),
        (["MMSI", "BaseDateTime"], {"track": "MMSI", "time": "BaseDateTime"}),
        (["depthError", "Depth/km", "elev_m"], {"depth": "Depth/km", "elevation": "elev_m"}),
        (["id", "tract", "timezone", "department"], {}),
    ],
)
def test_the_likeliest_name_for_each_role(names, found):
    assert likely_columns(names) == found


def test_a_time_alone_gives_no_hint():
    assert column_hints(["time", "mag"]) == []
    [hint] = column_hints(["time", "depth"])
    assert "`depth` 'depth'" in hint
