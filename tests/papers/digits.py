import decimal

import pytest


def agrees(value, printed):
    """Whether `value` rounds to the digits in `printed`."""
    assert float(value) == pytest.approx(
        float(printed), rel=0, abs=0.5 * 10.0 ** decimal.Decimal(printed).as_tuple().exponent
    )
