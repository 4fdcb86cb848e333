import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri

from testtwice.inference.shifts import ShiftedTests
from testtwice.inference.tests import Tests
from testtwice.outcomes.dropouts import Dropout, Moved
from testtwice.outcomes.means.plain import plain_means
from testtwice.results.analysis import Group, Groups
from testtwice.scales.effect import BenefitScale

RULES = [((0.3,), "normal"), ((0.2, 0.7), "t"), ("all", "normal")]


@given(st.integers(0, 999), st.sampled_from(RULES), st.sampled_from([1, -1]))
def test_a_map_of_shifts_gives_the_p_values_of_the_analysis_at_each_shift(seed, rule, sign):
    (weights, reference), generator = rule, np.random.default_rng(seed)
    sizes, means, sds = generator.integers(8, 40, 3), generator.normal(0, 0.4, 3), generator.uniform(0.5, 1.5, 3)
    fit, scale = plain_means(Groups(*map(Group, sizes.tolist(), means, sds))), BenefitScale(sign, -0.1)
    dropouts = Dropout(3, sizes[0] + 3), Dropout(2, sizes[1] + 2)
    treated, control, bounds = generator.uniform(0, 1, (3, 4))
    margins = ShiftedTests(fit, dropouts, scale, weights, 0.025, reference).margins(treated, control, bounds)

    for at, bound in enumerate(bounds):
        shifted = Moved.by_shifts(fit, dropouts, (-sign * treated[at], -sign * control[at]))
        tests = Tests.of(shifted, scale, (0.5,) if weights == "all" else weights, 0.025, reference, weights == "all")
        scores = -ndtri([tests.rct_only().p_value, tests.p_value(bound)])
        assert [margins.rct_only[at], margins.combined[at]] == pytest.approx(scores + ndtri(0.025), abs=1e-6)
        assert (margins.robust[at] >= 0) == (tests.verdict(bound) == "robust")
