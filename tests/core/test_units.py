import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geofilament.core import units
from geofilament.core.errors import OptionError, respell

seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)


@pytest.mark.parametrize(
    ("typed", "value", "has_unit"),
    [
        (25, 25, False),
        (np.float32(2.5), 2.5, False),
        (" 25 ", 25, False),
        ("2km", 2000, True),
        ("2 KM", 2000, True),
        ("2\u00a0km", 2000, True),
        (".5e1m", 5, True),
        ("500ft", 152.4, True),
        ("3937 usft", 1200, True),
        ("1 mile", 1609.344, True),
        ("2nmi", 3704, True),
    ],
)
def test_distances_are_read(typed, value, has_unit):
    assert units.parse_distance(typed, "bandwidth") == (pytest.approx(value), has_unit)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (0, "greater than zero"),
        ("-3m", "greater than zero"),
        (math.nan, "finite"),
        ("1e999", "finite"),
        (10**400, "finite"),
        (1e-200, "between"),
        ("1,500", "decimal point"),
        ("0.1°", "111km"),
        ("3 furlongs", "the units are"),
        ("", "such as"),
        (True, "such as"),
        ([1], "such as"),
    ],
)
def test_bad_distances_are_named(typed, words):
    with pytest.raises(OptionError, match=f"`cell_size`.*{words}"):
        units.parse_distance(typed, "cell_size")


@seeded
@given(st.text() | st.text("0123456789.,+-eE kmftinau\n_") | st.floats() | st.integers())
def test_anything_is_a_usable_distance_or_one_line_of_error(typed):
    try:
        value = units.parse_distance(typed, "bandwidth").value
    except OptionError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert units.SMALLEST <= value <= units.LARGEST


@seeded
@given(st.floats(1e-9, 1e9), st.sampled_from(sorted(units.METRES_PER_UNIT)), st.booleans())
def test_a_number_with_a_unit_is_their_product(number, unit, spaced):
    typed = f"{number!r}{' ' * spaced}{unit}"
    assert units.parse_distance(typed, "x").value == number * units.METRES_PER_UNIT[unit]


@seeded
@given(st.floats(1e-9, 1e12), st.booleans())
def test_advice_can_be_typed_back_and_errs_on_the_right_side(value, metres):
    low, high = (
        units.parse_distance(units.format_distance(rounded(value), metres), "x").value
        for rounded in (units.round_down, units.round_up)
    )
    assert 0.89 * value < low <= value * (1 + 1e-12)
    assert value * (1 - 1e-12) <= high < 1.11 * value


def test_respelling_touches_only_known_options():
    message = "Give `cell_size`, not the field `cell`; a cell_size is a word."
    assert respell(message, {"cell_size": "--cell-size"}) == message.replace(
        "`cell_size`", "--cell-size"
    )
