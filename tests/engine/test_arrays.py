"""The array helpers against plain Python."""

import numpy as np
import pytest

from crisisroads.engine.arrays import least_of_each


@pytest.mark.parametrize("count", [0, 1, 2, 30, 300])
@pytest.mark.parametrize("choices", [(0.0, 1.0, -np.inf, np.inf, np.nan), (np.nan,), (3, -2, 7), (True, False)])
def test_each_group_gives_the_first_of_its_least_values_and_nan_comes_last(count, choices):
    rng = np.random.default_rng(count)
    groups, values = rng.integers(-3, count // 2 + 1, count), rng.choice(choices, count)
    expected = [
        min(np.flatnonzero(groups == group), key=lambda i: (1, 0) if np.isnan(values[i]) else (0, values[i]))
        for group in sorted(set(groups))
    ]
    assert least_of_each(groups, values).tolist() == expected
