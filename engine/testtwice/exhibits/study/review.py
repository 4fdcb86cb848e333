"""Where an analysis stands in its study: its name, its lock, its neighbours and the history."""

from collections.abc import Iterable
from dataclasses import dataclass

from testtwice.analysis.findings import AnyFindings
from testtwice.analysis.verification import corrections_since
from testtwice.core.cautions import Caution
from testtwice.core.wording import abridged, counted, listing, quoted
from testtwice.display.shapes import Table
from testtwice.exhibits.study.claims import Summarised, analyses_in_brief, claims_exhibit, cut_exhibit, study_cautions
from testtwice.exhibits.study.comparison import AnalysesCompared, claim_holds, compare
from testtwice.study.analyses import FIRST_NAME, Acknowledgement, Analysis, Entry, Standing, Study, reason_for
from testtwice.study.claims import claims_of
from testtwice.study.disclosure import Disclosure
from testtwice.study.recorded import PRODUCT, Recorded, agree
from testtwice.study.storage import Storage

LOCK_IS_NOT_PRESPECIFICATION = (
    "A lock is not pre-specification: it records what the reviewer treated as primary, possibly after seeing the data."
)
HISTORY_IS_NO_SIGNATURE = "The history is a record, not a signature: anyone who can edit the study file can alter it."
DISAGREES = "These results differ from those that the study holds for this analysis. Verify the study to see where."
MOST_CAUSES = 2
STANDING_SENTENCES: dict[Standing, str] = {
    "primary": f"This is the primary analysis. {LOCK_IS_NOT_PRESPECIFICATION}",
    "exploratory": "This analysis is exploratory: it is not the one that was locked as primary.",
    "not locked": "No analysis was locked as primary.",
}


@dataclass(frozen=True)
class Review:
    """The default is a plan that belongs to no study."""

    name: str = FIRST_NAME
    standing: Standing = "not locked"
    notes: tuple[tuple[str, str], ...] = ()  # each analysis that has any, by its label
    comparison: AnalysesCompared | None = None
    history: Table | None = None  # as printed: without exports
    conclusion: str = ""  # the reviewer's, of the whole study
    others: str = ""  # what the study's other analyses found, in a sentence
    exploratory_warning: str = ""  # where this is not the primary analysis, and the study has one
    claims: Summarised | None = None  # the study's family
    new_cut: Summarised | None = None  # what the latest data cut changed
    cautions: tuple[Caution, ...] = ()  # beside the analysis's own: its data were replaced, or its family overturns it
    acknowledgements: tuple[Acknowledgement, ...] = ()
    in_brief: tuple[tuple[str, str], ...] = ()  # each analysis's name and findings, where there are several

    def reason_for(self, caution: Caution) -> str | None:
        """Why the reviewer accepted it, if they did."""
        return reason_for(caution, self.acknowledgements)

    def acknowledged(self, cautions: Iterable[Caution]) -> Table | None:
        """Those of the verdict's `cautions`, and of the review's own, that were accepted, each with its reason."""
        rows = tuple((str(each), reason) for each in (*cautions, *self.cautions) if (reason := self.reason_for(each)))
        header = ("Caution", "The reviewer's reason")
        return Table("Acknowledged cautions", header, rows, text_columns=2) if rows else None

    @property
    def belongs_to_a_study(self) -> bool:
        """Whether its name and standing say anything: a lone analysis that nobody named or locked has neither."""
        return self.name != FIRST_NAME or self.standing != "not locked" or self.comparison is not None

    @property
    def label(self) -> str:
        return _label(self.name, self.standing)

    @property
    def standing_sentence(self) -> str:
        return STANDING_SENTENCES[self.standing]


def review_of(whole: Study, disclosure: Disclosure | None = None) -> Review:
    """Of its current analysis. With a `disclosure`, it holds only what that lets through."""
    study = disclosure.of_study(whole) if disclosure else whole
    analysis = study.analysis
    return Review(
        analysis.name,
        study.standing(analysis),
        tuple((_label(each.name, study.standing(each)), each.notes) for each in study.analyses if each.notes.strip()),
        compare(study, whole) if len(study.analyses) > 1 else None,
        history_table(entry for entry in study.history if not entry.export),
        study.conclusion,
        _others(study),
        _exploratory_warning(study),
        claims_exhibit(study),
        cut_exhibit(study),
        tuple(study_cautions(study)),
        analysis.annotations.acknowledged,
        analyses_in_brief(study) if len(study.analyses) > 1 else (),
    )


def _label(name: str, standing: Standing) -> str:
    return f"{quoted(name)} ({standing})"


def _holds_in(study: Study, at: int) -> bool | None:
    """Of the analysis at this place. A member of the family is judged with the other claims."""
    if at not in study.family:
        return claim_holds(study.analyses[at])
    return claim.holds if (claim := claims_of(study).get(at)) else None


def _others(study: Study) -> str:
    places = [at for at, each in enumerate(study.analyses) if at != study.current and not each.locked]
    others = [study.analyses[at] for at in places]
    if not others:
        return ""
    kind = "other" if study.primary is None else "exploratory" if study.analysis.locked else "other exploratory"
    names = listing((quoted(abridged(each.name, 30)) for each in others), most=3)
    sentence = f"The study also has {counted(len(others), f'{kind} analysis', f'{kind} analyses')}: {names}."
    outcomes = [holds for at in places if (holds := _holds_in(study, at)) is not None]
    if not outcomes:
        return sentence
    if len(others) == 1:
        borrowed = (brief := others[0].brief) and brief.verdict == "depends-on-bias"
        how = "fails" if not outcomes[0] else "holds only with the external controls" if borrowed else "holds"
        return f"{sentence} There the claim {how}, at its own bias bound."
    among = "of them" if len(outcomes) == len(others) else f"of the {len(outcomes)} with results"
    return f"{sentence} The claim holds in {sum(outcomes) or 'none'} {among}, each at its own bias bound."


def _exploratory_warning(study: Study) -> str:
    if study.primary is None or study.analysis.locked:
        return ""
    primary = study.analyses[study.primary]
    sentence = f"This analysis is exploratory. The primary analysis is {quoted(abridged(primary.name, 48))}"
    sentence += ", on earlier data" if study.is_on_earlier_data(primary) else ""
    if (holds := _holds_in(study, study.primary)) is None:
        return f"{sentence}."
    return f"{sentence}, where the claim {'holds' if holds else 'fails'} at its own bias bound."


def disagreement(analysis: Analysis, findings: AnyFindings | None) -> str:
    """What to say if the study holds results other than these. With no `findings`, this version refuses the plan."""
    held = analysis.recorded
    if held is None or (findings is not None and agree(held.brief, Recorded.of(findings.results).brief)):
        return ""
    version = held.versions.get(PRODUCT, "")
    corrections = corrections_since(version, analysis.plan, findings)
    if not corrections:
        return DISAGREES if findings else ""
    claim = {True: ", where the claim holds", False: ", where the claim fails", None: ""}[claim_holds(analysis)]
    now = "This version computes other results" if findings else "This version cannot compute this analysis"
    causes = "this correction" if len(corrections) == 1 else "one of these corrections"
    others = f" Verifying lists {len(corrections) - MOST_CAUSES} more." if len(corrections) > MOST_CAUSES else ""
    return (
        f"{now}. The study keeps the results that {PRODUCT} {version} saved{claim}, and the Analyses step shows them. "
        f"The cause may be {causes}: {' '.join(corrections[:MOST_CAUSES])}{others}"
    )


def history_table(entries: Iterable[Entry]) -> Table:
    rows = tuple((entry.time.replace("T", " "), entry.user, entry.analysis, entry.text) for entry in entries)
    return Table("History", ("Time", "User", "Analysis", "Change"), rows, HISTORY_IS_NO_SIGNATURE, text_columns=4)


def lacking_sentence(storage: Storage) -> str:
    """Empty where the study holds all its inputs."""
    lacking = sorted({(storage.inputs[path].name, storage.inputs[path].folder) for path in storage.absent})
    if not lacking:
        return ""
    folders = sorted({folder for _, folder in lacking if folder})
    names = listing((name for name, _ in lacking), most=4)
    where = f", last seen in {listing(folders, most=2)}" if folders else ""
    return f"This study was saved without {names}{where}. Its saved results are in the Analyses step."
