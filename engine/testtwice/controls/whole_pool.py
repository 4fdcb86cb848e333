"""Every external control, as it is."""

import numpy as np

from testtwice.controls.choice import Baseline, Choice, Controls, ControlsMethod, ControlsWords
from testtwice.core.cache import StageCache
from testtwice.core.progress import Progress


class WholePool(ControlsMethod):
    """For a plan that neither matches nor weights, and names no covariate."""

    words = ControlsWords(title="As they are", label="", method=(), limitations=())
    fingerprint = b"whole pool"

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        return {}

    def controls(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Controls:
        return Controls(np.arange(len(baseline.pool_ids)))

    def choose(self, baseline: Baseline, cache: StageCache, progress: Progress) -> Choice:
        return Choice(self.controls(baseline, cache, progress))
