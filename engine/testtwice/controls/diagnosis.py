"""The balance and overlap of any choice of controls, and the cautions that they call for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from testtwice.controls.choice import Controls, Diagnostics
from testtwice.controls.coding import Coded
from testtwice.controls.overlap import Overlap, overlap_of
from testtwice.controls.propensity import Propensity
from testtwice.core.cautions import Caution, Severity
from testtwice.core.sentences import WITHHELD, Private, Sentence
from testtwice.core.wording import listing
from testtwice.data.coding import gaps_in
from testtwice.data.cohort.covariates import Covariate
from testtwice.display.spread import Spread, spread_of
from testtwice.results.analysis import POOR_BALANCE, Balance

POOR_OVERLAP = 0.1  # of the pairs beyond the caliper, or of the treated beyond the pool
MOST_NAMED = 6
_INFLATES = "Imbalance that is left is part of the bias, and inflates the type I error unless the bias bound covers it."


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The covariates by which controls are judged, and the words for those controls."""

    covariates: Sequence[Covariate]
    coded: Coded
    propensity: Propensity
    key: str  # of the covariates in the plan
    group: str  # the controls in use, as a figure names them: "Matched"; empty for the pool as it is
    when: str  # "after matching"

    def diagnostics(
        self, controls: Controls, balance: tuple[Balance, ...], other_signs: Sequence[str] = ()
    ) -> Diagnostics:
        """`other_signs` are of poor overlap, each as a clause."""
        logit, treated = self.propensity.logit, self.coded.treated_count
        overlap = overlap_of(logit, treated, controls.rows, controls.weights, self.group)
        private = {
            f"{each.name}: {level}": f"{each.name}: {WITHHELD}"
            for each in self.covariates
            for level in each.private_levels
        }
        concerns = (*self._about_balance(balance, private), *self._about_overlap(balance, overlap, other_signs))
        spreads = {each.name: self._spreads(each, controls) for each in self.covariates if each.levels is None}
        return Diagnostics(balance, overlap, spreads, concerns, private)

    def about_covariates(self) -> Iterator[Caution]:
        used = {column.covariate.name for column in self.coded.columns}
        if constant := [each.name for each in self.covariates if each.name not in used]:
            headline = f"Left out of the covariates, as the same for every subject: {listing(constant)}."
            yield Caution("constant-covariate", Severity.NOTE, self.key, headline)
        if redundant := self.coded.redundant_covariates():
            headline = (
                f"Collinear, so that the covariates listed before determine all or part of it: {listing(redundant)}."
            )
            yield Caution("collinear-covariates", Severity.NOTE, self.key, headline, "That does no harm here.")
        if self.propensity.separated:
            yield Caution(
                "separation",
                Severity.NOTE,
                self.key,
                "The covariates tell some treated from the pool with certainty (separation), as when a level occurs "
                "on one side only.",
                "The propensity score is therefore a ridge fit.",
            )
        for covariate in self.covariates:
            if missing := sum(int(gaps_in(covariate, side).sum()) for side in (covariate.treated, covariate.pool)):
                headline = f"{covariate.name} is missing for {missing:,} of the treated and the pool."
                detail = "Each side's gaps are predicted from its other covariates, and never from the other side."
                yield Caution("covariate-missing", Severity.NOTE, self.key, headline, detail)
            yield from covariate.cautions

    def _spreads(self, covariate: Covariate, controls: Controls) -> tuple[Spread, ...]:
        groups = (
            ("Treated", covariate.treated, None),
            ("Trial controls", covariate.control, None),
            (self.group, covariate.pool[controls.rows], controls.weights),
            ("Pool", covariate.pool, None),
        )
        spreads = []
        for name, values, weights in groups:
            known = ~np.isnan(values)
            if name and known.any():
                spreads.append(spread_of(name, values[known], None if weights is None else weights[known]))
        return tuple(spreads)

    def _about_balance(self, balance: Sequence[Balance], private: Mapping[str, str]) -> Iterator[Caution]:
        poor = [row.covariate for row in balance if row.poor]
        if not poor:
            return
        named = listing(poor, most=MOST_NAMED)
        headline = Sentence(
            f"Balance is poor {self.when}: the standardised difference exceeds {POOR_BALANCE} for ",
            Private(named) if private.keys() & poor[:MOST_NAMED] else named,
            ".",
        )
        yield Caution("poor-balance", Severity.SERIOUS, self.key, headline, _INFLATES)

    def _about_overlap(
        self, balance: Sequence[Balance], overlap: Overlap, other_signs: Sequence[str]
    ) -> Iterator[Caution]:
        signs, outside, treated = list(other_signs), overlap.treated_outside, self.coded.treated_count
        if outside > POOR_OVERLAP * treated:
            signs.append(f"{outside:,} of {treated:,} treated lie beyond all the pool's propensity scores")
        if signs:
            effect = "That is what leaves the imbalance." if any(row.poor for row in balance) else _INFLATES
            detail = f"The pool holds too few people like the treated. {effect}"
            yield Caution("poor-overlap", Severity.SERIOUS, self.key, f"Overlap is poor: {listing(signs)}.", detail)
