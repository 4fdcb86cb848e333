"""The Controls step: how the external controls are made comparable, and how alike that leaves the groups."""

import math
from collections.abc import Sequence

from msgspec.structs import replace
from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QAbstractItemView, QWidget

from testtwice.analysis.codebook.choices import Options
from testtwice.analysis.codebook.sources import Codebook
from testtwice.exhibits.controls import AS_THEY_ARE, BalanceExhibits, beside_target
from testtwice.plan.drafting import (
    Way,
    could_weight_the_treated,
    groups_of,
    singles_of,
    way_of,
    with_benchmarks,
    with_covariates,
    with_settings,
    with_way,
)
from testtwice.plan.inputs import input_of
from testtwice.plan.keys import value_at
from testtwice.plan.schema import Matching, SponsorMatch, Target, Weighting
from testtwice_desktop.plots.figure_view import CaptionedFigure, SectionView
from testtwice_desktop.session import drafts
from testtwice_desktop.session.study_model import StudyModel
from testtwice_desktop.widgets import theme
from testtwice_desktop.widgets.boxes import (
    STRETCH,
    Expander,
    Placeholder,
    Tabs,
    clear,
    column,
    holding,
    named,
    row,
    scrolling,
)
from testtwice_desktop.widgets.buttons import button
from testtwice_desktop.widgets.editors import Entries, NumberEdit, Picker, Radios, TextEdit, Tick, commit_typing
from testtwice_desktop.widgets.explanations import explain
from testtwice_desktop.widgets.file_choice import FileChoice
from testtwice_desktop.widgets.form import EntryList, Form, problems_under, removable
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.lists import CovariateList, ValuesPicker
from testtwice_desktop.widgets.step import SETTINGS_LETTERS, Step
from testtwice_desktop.widgets.table_view import TableView

SPONSOR = "matching.sponsor"


class SponsorsMatchForm(QWidget):
    """Asks for a file of pairs with its two columns of ids, or for a flag column."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study = study
        starts = {"pairs": SponsorMatch(), "flag": SponsorMatch(flag="")}
        self._kind, self._columns = Form(study), Form(study, columns=2)
        self._kind.add(
            "Given as",
            f"{SPONSOR}:kind",
            Picker([("A file of pairs", "pairs"), ("A flag column", "flag")]),
            read=self._given_as,
            write=lambda kind: study.edit(SPONSOR, starts[kind]) if kind != self._given_as() else None,
        )
        self._file = FileChoice(study, f"{SPONSOR}.file", "the sponsor's pairs")
        self._ids = [
            self._columns.add(f"{side.capitalize()} id", f"{SPONSOR}.{side}", Picker())
            for side in ("treated", "external")
        ]
        self._flag = self._columns.add(
            "Flag column",
            f"{SPONSOR}.flag",
            Picker(),
            "Y or 1 for a matched control.",
            read=lambda: value_at(study.plan, f"{SPONSOR}.flag") or None,
            wide=True,
        )
        self.setLayout(column(self._kind, self._file, self._columns))

    def refresh(self) -> None:
        kind, codebook = self._given_as(), self._study.codebook
        file = codebook.files.get(f"{SPONSOR}.file")
        for picker in self._ids:
            picker.offer([(name, name) for name in (file.names if file else ())])
        self._flag.offer(_external_columns(self._study))
        for field, needs in (("treated", "pairs"), ("external", "pairs"), ("flag", "flag")):
            self._columns.set_shown(f"{SPONSOR}.{field}", kind == needs)
        self._file.setVisible(kind == "pairs")
        if kind == "pairs":
            self._file.refresh()
        self._kind.refresh()
        self._columns.refresh(prompts=False)

    def _given_as(self) -> str:
        sponsor = value_at(self._study.plan, SPONSOR)
        return "pairs" if sponsor is None or sponsor.flag is None else "flag"


class SponsorsWeightsForm(Form):
    """Asks for the column of the external data that holds them."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._column = self.add(
            "Column of weights",
            "weighting.column",
            Picker(),
            "A number for each external control, 0 or more. A 0 leaves the subject out.",
            read=lambda: value_at(study.plan, "weighting.column") or None,
        )

    def refresh(self, prompts: bool = False) -> None:
        self._column.offer(_external_columns(self._study))
        super().refresh(prompts)


def _external_columns(study: StudyModel) -> Entries:
    externals = [key for key in study.plan.sources_in_use if key != "trial"]
    return study.codebook.source(externals[0]).columns if externals else []


TARGETS = "weighting.published"


class TargetCard(QWidget):
    """One line of the published table, above the trial's own numbers for it."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__()
        self._study, self._key = study, key
        self._what, self._numbers, self._share = Form(study, columns=2), Form(study, columns=3), Form(study, columns=2)
        explanation = "A baseline characteristic that the paper prints, and that bears on the outcome."
        self._column = self._what.add("Characteristic", f"{key}.column", Picker(), explanation, write=self._set_column)
        self._what.add(
            "Printed as",
            f"{key}:kind",
            Picker([("A number", False), ("A share", True)]),
            "A mean, an SD or a median; or the share of patients with some values.",
            read=lambda: self._target.one_of is not None,
            write=self._set_kind,
        )
        for field, label in (("mean", "Mean"), ("sd", "SD"), ("median", "Median")):
            self._numbers.add(label, f"{key}.{field}", NumberEdit(), "As published. Leave it empty if it is not.")
        self._values = self._share.add("With", f"{key}.one_of", ValuesPicker(), "The values whose share is published.")
        per_cent = self._share.add(
            "Per cent",
            f"{key}.share",
            NumberEdit(),
            "The published share, in per cent of the patients whose value is known.",
            read=lambda: (share := self._target.share) and round(share if share > 1 else 100 * share, 10),
            # Over 100 is stored as it is, and so refused.
            write=lambda typed: study.edit(
                f"{key}.share", typed and (typed if typed > 100 else round(typed / 100, 12))
            ),
        )
        per_cent.one_per_cent = lambda: 1.0
        self._own = named(f"{key}:own", note())
        self.setLayout(column(self._what, self._numbers, self._share, self._own, spacing=theme.TIGHT))

    @property
    def _target(self) -> Target:
        return value_at(self._study.plan, self._key) or Target()

    def refresh(self) -> None:
        codebook, target = self._study.codebook, self._target
        self._column.offer(covariate_options(codebook))
        self._values.offer(codebook.source("trial").choices.get(target.column or "", Options()))
        self._numbers.setVisible(target.one_of is None or (target.mean, target.sd, target.median) != (None,) * 3)
        self._share.setVisible(target.one_of is not None or target.share is not None)
        for form in (self._what, self._numbers, self._share):
            form.refresh(prompts=False)
        self._own.say(beside_target(codebook.trials_own.get((target.column, target.one_of))))

    def _set_column(self, name: str) -> None:
        if name != self._target.column:
            self._study.edit(self._key, Target(name, one_of=None if self._target.one_of is None else ()))

    def _set_kind(self, share: bool) -> None:
        if share != (self._target.one_of is not None):
            self._study.edit(self._key, Target(self._target.column, one_of=() if share else None))


class TargetList(EntryList[TargetCard]):
    """Without its last target, the groups are compared as they are."""

    def _remove(self, index: int) -> None:
        if len(self._study.plan.targets) > 1:
            super()._remove(index)
        else:
            commit_typing(self)
            self._study.change_plan(with_way(self._study.plan, Way.AS_THEY_ARE))


class PublishedTable(QWidget):
    """The targets that the treated are weighted to, and where they were printed."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study, self._source = study, Form(study)
        self._targets = TargetList(study, TARGETS, "characteristic", Target, lambda key: TargetCard(study, key))
        self._source.add("Citation", "weighting.citation", TextEdit("Optional"), "Of the table. The report prints it.")
        self._problem = named(f"{TARGETS}:problem", note())
        parts = caption("The published baseline table"), self._targets, self._problem, self._source, STRETCH
        self.setLayout(column(*parts, spacing=theme.TIGHT))

    def refresh(self) -> None:
        for card in self._targets.cards():
            card.refresh()
        self._problem.report(each for each in self._study.problems if each.key == TARGETS and not each.unset)
        self._source.refresh()


CAPTIONS = {Way.MATCH: "Match on", Way.PROPENSITY: "Weight on", Way.BALANCING: "Balance the means of"}
CAPS = {1.0: "None", 0.99: "At the 99th percentile", 0.975: "At the 97.5th percentile", 0.95: "At the 95th percentile"}


class CovariateSettings(QWidget):
    """The covariates to tick, above what few need to change, for one section of the plan."""

    def __init__(self, study: StudyModel, advanced: "Advanced") -> None:
        super().__init__()
        self._study, self._advanced, self._key = study, advanced, f"{advanced.section}.covariates"
        self._caption, self._covariates = caption(""), named(self._key, CovariateList())
        explain(self._covariates)
        self._covariates.chosen.connect(self._choose)
        self._problem = named(f"{self._key}:problem", note())
        self._disclosure = Expander("Advanced", advanced)
        self._disclosure.button.setObjectName(f"{advanced.section}:advanced")
        parts = self._caption, (self._covariates, 1), self._problem, self._disclosure
        self.setLayout(column(*parts, spacing=theme.TIGHT))

    def refresh(self) -> None:
        study = self._study
        self._caption.say(CAPTIONS.get(way_of(study.plan), "Show the balance of"))
        self._covariates.offer(covariate_options(study.codebook))
        self._covariates.show_value(value_at(study.plan, self._key))
        self._problem.report(each for each in problems_under(study, self._key) if not each.unset)
        self._disclosure.set_in_use(self._advanced.refresh())

    def reveal(self, key: str) -> None:
        if self._advanced.findChild(QWidget, key):
            self._disclosure.button.setChecked(True)

    def _choose(self, names: tuple[str, ...]) -> None:
        """The first covariate turns the benchmarks on, where they will be quick."""
        study = self._study
        plan = with_covariates(study.plan, names)
        first = drafts.controls_undecided(study.plan) and not drafts.controls_undecided(plan)
        if first and plan.comparability is not None:
            quick = drafts.benchmarks_are_quick(study.codebook.flow)
            plan = with_settings(plan, replace(plan.comparability, benchmarks=quick))
        study.change_plan(plan)


def covariate_options(codebook: Codebook) -> list[tuple[str, str]]:
    """Baseline variables come first, and those that are known to be measured later say so."""
    titled, later = codebook.source("trial").titled, set(codebook.after_baseline)
    return [
        (f"{titled(name)}  – after baseline" if name in later else titled(name), name) for name in codebook.covariates
    ]


class Advanced(QWidget):
    """The categories and the benchmarks, which matching and weighting share, around a way's own settings."""

    section: str

    def __init__(self, study: StudyModel) -> None:
        super().__init__()
        self._study, self._form = study, Form(study, columns=2)
        self._categories = self._form.add(
            "Treat as categories",
            f"{self.section}.categorical",
            ValuesPicker("Text columns only"),
            "Covariates whose numbers are codes, such as a site. Text is always treated as categories.",
        )
        self._add_own()
        self._singles = self._form.add(
            "Benchmarks leave out",
            f"{self.section}.benchmarks",
            ValuesPicker("Nothing"),
            "Each is left out in turn, and the bias that results is drawn on the sensitivity plot.",
            read=lambda: singles_of(self._settings),
            write=lambda names: self._set_benchmarks(names, groups_of(self._settings)),
            wide=True,
        )
        self._add_tick(
            "rebalance",
            "Remove the leftover imbalance",
            "Weights the controls further, to take out what imbalance is left.",
        )
        self._groups: list[ValuesPicker] = []
        self._stack = column()
        self._add = button(
            f"{self.section}.benchmarks:add",
            "+ Leave out a group together",
            lambda: self._set_group(len(self._groups), ()),
            "link",
        )
        self.setLayout(column(self._form, self._stack, row(self._add, STRETCH)))

    @property
    def _settings(self) -> Matching | Weighting:
        return self._study.plan.comparability or Weighting(method="none")

    def _add_tick(self, field: str, label: str, explanation: str) -> None:
        key, study = f"{self.section}.{field}", self._study
        self._form.add(
            "",
            key,
            Tick(label),
            explanation,
            lambda: bool(value_at(study.plan, key)),
            lambda ticked: study.change_plan(
                with_settings(study.plan, replace(self._settings, **{field: ticked or None}))
            ),
            wide=True,
        )

    def _add_own(self) -> None:
        raise NotImplementedError

    def _refresh_own(self) -> bool:
        """Whether any is changed from its default."""
        raise NotImplementedError

    def refresh(self) -> bool:
        """Whether anything here is in use."""
        settings, groups = self._settings, groups_of(self._settings)
        if len(groups) != len(self._groups):
            clear(self._stack)
            self._groups = [self._add_group(index) for index in range(len(groups))]
        names = Options.of_names(dict.fromkeys((*settings.covariates, *settings.exact)))
        for picker in (self._categories, self._singles, *self._groups):
            picker.offer(names)
        for picker, group in zip(self._groups, groups, strict=True):
            picker.show_value(group)
        has_benchmarks = way_of(self._study.plan) is not Way.AS_THEY_ARE or bool(settings.benchmarks)
        self._form.set_shown(f"{self.section}.benchmarks", has_benchmarks)
        self._add.setVisible(has_benchmarks)
        changed = self._refresh_own()
        self._form.refresh()
        return changed or bool(groups or settings.categorical or settings.rebalance)

    def _add_group(self, index: int) -> ValuesPicker:
        picker = named(f"{self.section}.benchmarks:group:{index}", ValuesPicker())
        picker.setAccessibleName("Covariates to leave out together")
        explain(picker)
        picker.chosen.connect(lambda names: self._set_group(index, names))
        self._stack.addWidget(
            removable(picker, picker.objectName(), "this group", lambda: self._set_group(index, None))
        )
        return picker

    def _set_group(self, index: int, names: tuple[str, ...] | None) -> None:
        groups = list(groups_of(self._settings))
        groups[index : index + 1] = [] if names is None else [names]
        self._set_benchmarks(singles_of(self._settings), groups)

    def _set_benchmarks(self, singles: Sequence[str], groups: Sequence[tuple[str, ...]]) -> None:
        self._study.change_plan(with_settings(self._study.plan, with_benchmarks(self._settings, singles, groups)))


class AdvancedMatching(Advanced):
    """Adds exact matching, the ratio and the caliper."""

    section = Matching.section

    def _add_own(self) -> None:
        study = self._study
        self._exact = self._form.add(
            "Match exactly on",
            "matching.exact",
            ValuesPicker("Nothing"),
            "A control must have the same value of these as its treated subject.",
            write=lambda names: study.change_plan(with_covariates(study.plan, self._settings.covariates, names)),
        )
        self._form.add(
            "Controls per subject",
            "matching.ratio",
            NumberEdit(blank=math.nan, whole=True),
            "How many external controls to match to each treated subject.",
        )
        self._form.add(
            "Caliper",
            "matching.caliper",
            NumberEdit(blank=math.nan),
            "In standard deviations of the propensity score's logit. Pairs beyond it are penalised, not "
            "dropped. Use 0 for none.",
        )

    def _refresh_own(self) -> bool:
        self._exact.offer(Options.of_names(self._study.codebook.covariates))
        settings, usual = self._study.plan.matching or Matching(), Matching()
        return (settings.ratio, settings.caliper, settings.exact) != (usual.ratio, usual.caliper, usual.exact)


class AdvancedWeighting(Advanced):
    """Adds the cap on the weights."""

    section = Weighting.section

    def _add_own(self) -> None:
        self._cap = self._form.add(
            "Cap on the weights",
            "weighting.cap",
            Picker(),
            "Larger weights are cut to this percentile. That raises the effective size, and gives up some balance.",
        )
        self._add_tick(
            "without_heaviest",
            "Leave out the heaviest controls",
            "The five heaviest go, and the rest are weighted afresh.",
        )

    def _refresh_own(self) -> bool:
        cap = (self._study.plan.weighting or Weighting()).cap
        offered = CAPS if cap in CAPS else CAPS | {cap: f"At the {cap:g} quantile"}
        self._cap.offer([(label, value) for value, label in offered.items()])
        computed = way_of(self._study.plan) in (Way.PROPENSITY, Way.BALANCING)
        self._form.set_shown("weighting.cap", computed or cap != 1)
        without = bool(value_at(self._study.plan, "weighting.without_heaviest"))
        self._form.set_shown("weighting.without_heaviest", without or way_of(self._study.plan) is not Way.AS_THEY_ARE)
        return cap != 1 or without


class ControlsViews(Tabs):
    """A tab is offered only while it has something to show."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__("match views", "Views of the controls")
        self._study = study
        self._alike: BalanceExhibits | None = None
        self._clicked: str | None = None
        self._balance, self._pairs = TableView("balance", titled=False), TableView("pairs", titled=False)
        self._distribution, self._love, self._overlap = map(CaptionedFigure, ("distribution", "love plot", "overlap"))
        self._distribution.setFixedHeight(12 * self.fontMetrics().height())
        self._hint = note("Click a covariate to see its distribution in each group.")
        self._balance.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self._balance.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._balance.view.selectionModel().selectionChanged.connect(self._follow_selection)
        self._weights = SectionView()
        self._balance_page = holding(column((self._balance, 1), self._hint, self._distribution, spacing=theme.TIGHT))
        self.add(self._balance_page, "Balance", self._balance.tools)
        self.add(self._love, "Balance plot", self._love.tools)
        self.add(self._overlap, "Overlap", self._overlap.tools)
        self.add(self._weights, "Weights")
        self.add(self._pairs, "Pairs", self._pairs.tools)
        self.currentChanged.connect(self.refresh)

    def refresh(self) -> None:
        gathered = self._study.gathered
        controls = gathered.controls if gathered else None
        self._alike = alike = controls.balance if controls else None
        weights, pairs = (controls.weights, controls.pairs) if controls else (None, None)
        contents: dict[QWidget, object] = dict.fromkeys((self._balance_page, self._love), alike)
        contents |= {self._overlap: alike and alike.overlap, self._weights: weights, self._pairs: pairs}
        self.setVisible(any(contents.values()))
        if self.isHidden():
            return
        # Those that have content come first, so that the current page never falls back on an empty one.
        for page in sorted(contents, key=lambda page: not contents[page]):
            self.offer(page, bool(contents[page]))
        if alike is not None:
            self._balance.show_table(alike.table)
            self._show_distribution(alike)
        # The others are drawn only when they are looked at.
        if alike is not None and self.shows(self._love):
            self._love.show_figure(alike.love_plot)
        if alike is not None and self.shows(self._overlap):
            self._overlap.show_figure(alike.overlap)
        if weights is not None and self.shows(self._weights):
            self._weights.show_section(weights)
        if self.shows(self._pairs):
            self._pairs.show_table(pairs)

    def _follow_selection(self) -> None:
        rows: list[QModelIndex] = self._balance.view.selectionModel().selectedRows()
        self._clicked = rows[0].data() if rows else None
        if self._alike is not None:
            self._show_distribution(self._alike)

    def _show_distribution(self, alike: BalanceExhibits) -> None:
        by_covariate = dict(zip((cells[0] for cells in alike.table.rows), alike.distributions, strict=False))
        figure = by_covariate.get(self._clicked or "")
        self._distribution.setVisible(figure is not None)
        self._hint.setVisible(figure is None and bool(by_covariate))
        self._distribution.show_figure(figure)


WAYS = {
    Way.MATCH: "Match them to the treated",
    Way.PROPENSITY: "Weight them by propensity",
    Way.BALANCING: "Weight them to exact balance",
    Way.SPONSORS_MATCH: "Use the sponsor's own match",
    Way.SPONSORS_WEIGHTS: "Use the sponsor's own weights",
    Way.PUBLISHED: "Weight the treated to a published table",
    Way.AS_THEY_ARE: "Use them all, as they are",
}
WAYS_EXPLAINED = (
    "Matching picks those who resemble the treated at baseline. Weighting keeps them all, and counts those who "
    "resemble the treated for more. Neither reads the outcome."
)
TOO_FEW = (
    "There are fewer external controls than treated subjects, so they cannot be matched. Weighting uses them all, "
    "and needs no larger pool."
)


class ControlsStep(Step):
    """Edits [matching] or [weighting], whichever the chosen way needs."""

    title = "Controls"
    manual = "controls.md"
    needs_data = True
    leads_on = True
    sections = ("matching", "weighting")

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._way = Form(study)
        self._ways = self._way.add(
            "How to make the external controls comparable",
            "matching:method",
            Radios([(label, way) for way, label in WAYS.items()]),
            WAYS_EXPLAINED,
            read=lambda: way_of(study.plan),
            write=self._choose,
        )
        self._sponsors: dict[Way, SponsorsMatchForm | SponsorsWeightsForm] = {
            Way.SPONSORS_MATCH: SponsorsMatchForm(study),
            Way.SPONSORS_WEIGHTS: SponsorsWeightsForm(study),
        }
        self._matching = CovariateSettings(study, AdvancedMatching(study))
        self._weighting = CovariateSettings(study, AdvancedWeighting(study))
        self._table = PublishedTable(study)
        lists = (self._matching, 1), (self._weighting, 1), (self._table, 1)
        settings = column(self._way, *self._sponsors.values(), *lists, STRETCH, spacing=theme.GAP)
        settings.setStretch(settings.count() - 1, 0)  # it fills the room only where no list does
        self._settings: QWidget = scrolling(settings, width_in_letters=SETTINGS_LETTERS)

        self._summary, self._placeholder = named("match summary", Text()), Placeholder()
        self._views = ControlsViews(study)
        weight = button("weight instead", "Weight them instead", lambda: self._choose(Way.PROPENSITY), "primary")
        self._offer = holding(row((Text(TOO_FEW), 1), weight, spacing=theme.GAP))
        self._shown = holding(column(self._summary, (self._views, 1), (self._placeholder, 1)))
        right = column(self._offer, (self._shown, 1))
        self.setLayout(row(self._settings, (right, 1), spacing=theme.SECTION))

    def refresh(self) -> None:
        study, plan = self.study, self.study.plan
        has_pool, to_table = input_of(plan).has_pool, way_of(plan) is Way.PUBLISHED
        self._settings.setVisible(has_pool or to_table or could_weight_the_treated(plan))
        withheld = [] if has_pool else [way for way in WAYS if way not in (Way.PUBLISHED, Way.AS_THEY_ARE)]
        self._ways.withhold(withheld if plan.single_arm else [Way.PUBLISHED])
        self._way.refresh()
        for way, part in self._sponsors.items():
            part.setVisible(way is way_of(plan))
            if way is way_of(plan):
                part.refresh()
        self._matching.setVisible(plan.matching is not None)
        self._weighting.setVisible(plan.matching is None and has_pool and not to_table)
        self._covariates.refresh()
        self._table.setVisible(to_table)
        self._table.refresh()
        self._offer.setVisible(drafts.too_few_to_match(plan, study.codebook.flow))
        shown = study.gathered.controls if study.gathered else None
        self._views.refresh()
        nothing = self._views.isHidden()
        self._summary.say(shown.summary if shown else "" if nothing else input_of(plan).controls)
        self._placeholder.say(self._why_nothing_shows() if nothing else "")
        self._shown.setDisabled(study.outdated)

    def reveal(self, key: str) -> None:
        self._covariates.reveal(key)

    @property
    def _covariates(self) -> CovariateSettings:
        return self._weighting if self.study.plan.matching is None else self._matching

    def _choose(self, way: Way) -> None:
        if way is not way_of(self.study.plan):
            self.study.change_plan(with_way(self.study.plan, way))

    def _why_nothing_shows(self) -> str:
        study = self.study
        if way_of(study.plan) is Way.PUBLISHED:
            return "Type the paper's baseline table, a characteristic at a time. The balance and the weights show here."
        if could_weight_the_treated(study.plan):
            return (
                "The published patients may differ from the treated. If the paper has a baseline table, weight the "
                "treated to it. Otherwise the verdict says that they were compared as they are."
            )
        if not input_of(study.plan).has_pool:
            return input_of(study.plan).controls
        if drafts.too_few_to_match(study.plan, study.codebook.flow):
            return "The balance of the groups shows here once the controls are weighted, or used as they are."
        if study.gathered is None:
            return "The balance of the groups shows here once the data, the outcome and the covariates are set."
        if not study.codebook.covariates:
            return "The files share no column to compare. Under Data, Prepare can make their names agree."
        if way_of(study.plan) is Way.AS_THEY_ARE:
            return f"{AS_THEY_ARE} Tick some characteristics, to see how far the controls differ from the treated."
        if way_of(study.plan) is Way.SPONSORS_WEIGHTS:
            return "Choose the column of weights, and tick the characteristics whose balance you want to see."
        return "Tick the characteristics from before treatment that bear on the outcome. Their balance shows here."
