import pytest

from daq_monitor.base.wording import format_number


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (None, 4, "–"),
        (0.0, 4, "0"),
        (62.32506, 4, "62.33"),
        (9999.7, 4, "10000"),
        (2.0834e-8, 4, "2.083e-8"),
        (1302096.9114, 10, "1302096.911"),
    ],
)
def test_a_figure_has_the_digits_asked_for(value, digits, text):
    assert format_number(value, digits=digits) == text
