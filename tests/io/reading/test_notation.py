import math
from datetime import date

import pytest

from geofilament.io.reading.decoding.notation import BadNumber, Notation, decimal_of

DMS = 12 + 30 / 60 + 15.5 / 3600


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12.5 W", -12.5),
        ("12.5W", -12.5),
        ("W12.5", -12.5),
        ("w 012,5", -12.5),
        ("12.5° west", -12.5),
        ("-12.5 W", -12.5),
        ("12.5 E", 12.5),
        ("12E", 12),
        ("1.25E1", 12.5),
        ("12.5°", 12.5),
        ("12.5 deg", 12.5),
        ("−12,5", -12.5),
        ("\xa012.5\u200b", 12.5),
        ("１２．５", 12.5),
        ("'12.5", 12.5),
        ('="12.5"', 12.5),
        ("12°30'15.5\"W", -DMS),
        ("12° 30′ 15,5″ E", DMS),
        ("12º30’15.5”", DMS),
        ("12Â°30'15.5''W", -DMS),
        ("W 12 30 15.5", -DMS),
        ("-12:30:15.5", -DMS),
        ("12-30-15.5W", -DMS),
        ("12d30m15.5s", DMS),
        ("12d30m15.5sW", -DMS),
        ("12°30.6'W", -12.51),
        ("-0°30'", -0.5),
        ("12°59'60\"", 13),
        ("123,456", 123.456),
    ],
)
def test_longitudes(text, value):
    assert Notation("x", degrees=True).parse(text) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(("text", "sign"), [("12d30m15.5s", 1), ("12°30'15.5s", -1)])
def test_s_means_seconds_only_after_m_for_minutes(text, sign):
    assert Notation("y", degrees=True).parse(text) == pytest.approx(sign * DMS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12.5 N", "swapped"),
        ("12.5 O", "east in some languages"),
        ("12°75'", "not a valid angle"),
        ("12.5°30'", "not a valid angle"),
        ("12-05-24", "not a number"),
        ("12.05.2024", "not a number"),
        ("12. Mai", "not a number"),
        ("48.123.456", "not a number"),
        ("1_000", "not a number"),
        ("(12.5)", "not a number"),
        ("12.5-", "not a number"),
        (date(2024, 5, 12), "is a date"),
    ],
)
def test_what_is_no_longitude(text, cause):
    with pytest.raises(BadNumber, match=cause):
        Notation("x", degrees=True).parse(text)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("512,345", ".", 512345),
        ("512,345", ",", 512.345),
        ("512.345", ",", 512345),
        ("512.345", None, 512.345),
        ("5,412,345.25", ".", 5412345.25),
        ("5.412.345,25", ",", 5412345.25),
        ("5\u202f412\u202f345,25", ",", 5412345.25),
        ("5'412'345.25", ".", 5412345.25),
        ("54,12,345.25", ".", 5412345.25),
        ("512 345", None, 512345),
        ("0,345", None, 0.345),
        ("1,5E+03", ",", 1500),
        ("512345 mE", None, 512345),
    ],
)
def test_decimal_and_thousands_marks(text, decimal, value):
    assert Notation("x", decimal).parse(text) == value


@pytest.mark.parametrize(
    ("text", "decimal"), [("512,345", None), ("12,5", "."), ("12.5", ","), ("12:30", None)]
)
def test_doubtful_planar_values_are_refused(text, decimal):
    with pytest.raises(BadNumber):
        Notation("x", decimal).parse(text)


@pytest.mark.parametrize("text", ["", " ", "NA", "n/a", "NULL", "#N/A", "-", "\\N", "NaN", None])
def test_missing_values(text):
    assert math.isnan(Notation("weight").parse(text))


def test_only_some_values_prove_a_decimal_mark():
    assert decimal_of(["1,234", "12", "1.234", "a,b", "01.02.2024"]) is None
    assert decimal_of(["1,234", "1,23"]) == ","
    assert decimal_of(["1,234", "1,234,567"]) == "."
