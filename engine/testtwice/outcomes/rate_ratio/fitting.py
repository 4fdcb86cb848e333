"""Each subject's count and exposure, and the negative binomial regression of them."""

from collections.abc import Iterator

import numpy as np

from testtwice.controls.choice import Controls
from testtwice.core.cautions import Caution
from testtwice.outcomes.protocol import Description
from testtwice.outcomes.rate_ratio.exhibits import CountsDescription, GroupRate
from testtwice.outcomes.table import EXPOSURE_KEY, AnalysisTable
from testtwice.outcomes.twice.follow_up import about_uneven_follow_up
from testtwice.outcomes.twice.regressing import Design, Regressed, RegressionFitter
from testtwice.plan.schema import ModelSettings
from testtwice.regression.glm import fit_negative_binomial
from testtwice.results.analysis import Groups


class NegativeBinomialFitter(RegressionFitter[float]):
    """Each fit's detail is its dispersion."""

    measure = "rate ratio"
    alternative = "the mean counts, as a continuous outcome,"
    collapsible = True

    def __init__(self, table: AnalysisTable, settings: ModelSettings) -> None:
        assert table.exposure is not None
        super().__init__(table, settings)
        self._exposure = table.exposure

    def regress(self, design: Design) -> Regressed[float]:
        counts, exposure = self.events[design.subjects], self._exposure[design.subjects]
        fit = fit_negative_binomial(counts, np.log(exposure), design.columns(), design.weights)
        return Regressed(fit, fit.model_errors, fit.dispersion)

    def about_groups(self, controls: Controls) -> Iterator[Caution]:
        means = {
            name: float(np.average(self._exposure[subjects], weights=weights))
            for name, (subjects, weights) in self.table.named(controls).items()
        }
        return about_uneven_follow_up(
            "Mean exposure",
            means,
            EXPOSURE_KEY,
            "Check that its units are the same in every file. If rates change with time, the difference in exposure "
            "is part of the bias.",
        )

    def describe_groups(self, controls: Controls, groups: Groups) -> Description:
        rates = tuple(
            GroupRate.of(name, self.events[subjects], self._exposure[subjects], weights)
            for name, (subjects, weights) in self.table.named(controls).items()
        )
        dispersions = self.trial_fit.details if self.trial_fit else None, self.external_fit(controls).details
        return CountsDescription(rates, self.settings.exposure, *dispersions, weighted=controls.weights is not None)
