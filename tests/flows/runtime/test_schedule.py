"""Which refresh a schedule has missed."""

from datetime import datetime

import pytest

from volspec.flows.runtime.schedule import missed

FRIDAY_NIGHT = datetime(2026, 3, 6, 23, 30, 5)  # New York's clocks change on the Sunday


@pytest.mark.parametrize(
    ("cron", "until", "due"),
    [
        ("30 18 * * 1-5", datetime(2026, 3, 9, 22, 29), None),
        ("30 18 * * 1-5", datetime(2026, 3, 20), datetime(2026, 3, 9, 22, 30)),
        ("@daily", datetime(2026, 3, 8), datetime(2026, 3, 7, 5)),
        ("* * * * * 20", datetime(2026, 3, 8), datetime(2026, 3, 6, 23, 30, 20)),
    ],
)
def test_the_first_that_was_due(cron, until, due):
    assert missed(cron, "America/New_York", FRIDAY_NIGHT, until) == due
