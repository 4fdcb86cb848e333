"""The cohort as a way of choosing controls may see it: ids and covariates, and no outcome."""

from testtwice.controls.choice import Choice, Controls
from testtwice.core.arrays import Floats, Texts
from testtwice.core.progress import Progress
from testtwice.data.cohort import sponsor
from testtwice.data.cohort.cohort import Cohort
from testtwice.data.cohort.covariates import Covariate
from testtwice.data.cohort.sponsors_weights import weights_in
from testtwice.data.table import Table
from testtwice.plan.schema import Matching, SponsorMatch, Weighting

SPONSOR_FILE = "matching.sponsor.file"


class CohortBaseline:
    """The `Baseline` of a cohort, with the sponsor's file of pairs if there is one."""

    def __init__(
        self, cohort: Cohort, fingerprint: bytes, theirs: SponsorMatch, pairs: Table | None, progress: Progress
    ) -> None:
        self.fingerprint, self.pairs_sha256 = fingerprint, pairs and pairs.file.sha256
        self._cohort, self._theirs, self._pairs, self._progress = cohort, theirs, pairs, progress

    @property
    def treated_ids(self) -> Texts:
        return self._cohort.treated.ids

    @property
    def pool_ids(self) -> Texts:
        return self._cohort.pool_ids

    def covariates(self, settings: Matching | Weighting) -> tuple[list[Covariate], list[Covariate]]:
        return self._cohort.covariates(settings)

    def sponsors_weights(self, column: str) -> Floats:
        return weights_in(self._cohort, column)

    def sponsors_match(self) -> Choice:
        if self._pairs is None:
            flagged = sponsor.from_flag(self._cohort, self._theirs.flag or "")
            return Choice(Controls(flagged.controls), cautions=flagged.cautions)
        paired = sponsor.from_pairs(self._cohort, self._theirs, self._pairs, self._progress)
        return Choice(
            Controls(paired.controls, pairs=paired.pairs),
            cautions=(*paired.cautions, *self._pairs.cautions(SPONSOR_FILE)),
            inputs=(self._pairs.as_input(SPONSOR_FILE),),
        )
