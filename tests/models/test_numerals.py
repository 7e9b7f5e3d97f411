import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.errors import InputError
from models.numerals import parse_number, write_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,5", 0.5), ("1e-4", 1e-4), ("1/14", 1 / 14), ("35 200", 35200), ("110,000,000", 11e7),
        ("35\u202f200", 35200), ("110.000.000", 11e7), ("1.234,5", 1234.5), ("1,234.5", 1234.5),
        ("0,052", 0.052), ("1.234", 1.234), (" .5 ", 0.5), ("4,11E−5", 4.11e-5), ("1'000", 1000),
        ("11,00,00,000", 11e7), ("½", 0.5), ("１２", 12), ("1 / 6,4", 1 / 6.4), ("-0", 0),
    ],
)  # fmt: skip
def test_numbers_as_people_type_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,234", "could mean 1234 or 1.234"), ("", "is needed"), ("1/0", "divides by zero"),
        ("1e999", "too large"), ("1e-999", "too small"), ("9" * 99, "too long"),
        *((text, "not a number") for text in ("abc", "nan", "inf", "1 2", "1,2,3", "1..2")),
        *((text, "not a number") for text in ("1½", "10³", "1 1/2", "1_0", "5%", ".")),
    ],
)  # fmt: skip
def test_ambiguous_and_impossible_numbers(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_number(text)


def test_a_point_in_a_headcount_is_ambiguous():
    with pytest.raises(InputError, match="could mean 35200"):
        parse_number("35.200", count=True)


@given(st.floats(1e-30, 1e12) | st.integers(1000, 999_999).map(lambda n: n / 1000), st.booleans())
def test_what_a_box_shows_can_be_typed_back(value, count):
    assert parse_number(write_number(value, count=count), count=count) == pytest.approx(
        value, rel=1e-5
    )
