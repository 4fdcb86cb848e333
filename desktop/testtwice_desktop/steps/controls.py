"""The Controls step: how the external controls are made comparable, and how alike that leaves the groups."""

import math
from collections.abc import Sequence
from typing import Any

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
    undecided,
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
from testtwice_desktop.widgets.editors import Entries, NumberEdit, Picker, Radios, TextEdit, commit_typing
from testtwice_desktop.widgets.explanations import described
from testtwice_desktop.widgets.form import EntryList, FileChoice, Form, Panel, problems_under, removable
from testtwice_desktop.widgets.labels import Text, caption, note
from testtwice_desktop.widgets.lists import CovariateList, ValuesPicker
from testtwice_desktop.widgets.step import SETTINGS_LETTERS, Step
from testtwice_desktop.widgets.table_view import TableView

SPONSOR = "matching.sponsor"


class SponsorsMatchForm(Panel):
    """Asks for a file of pairs with its two columns of ids, or for a flag column."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        starts = {"pairs": SponsorMatch(), "flag": SponsorMatch(flag="")}
        self._kind, self._columns = Form(study), Form(study, columns=2, prompts=False)
        self._kind.add(
            "Given as",
            f"{SPONSOR}:kind",
            Picker([("A file of pairs", "pairs"), ("A flag column", "flag")]),
            read=self._given_as,
            write=lambda kind: study.edit(SPONSOR, starts[kind]) if kind != self._given_as() else None,
        )
        self._file = FileChoice(study, f"{SPONSOR}.file", "the sponsor's pairs")
        for side in ("treated", "external"):
            ids, label = Picker(self._columns_of_pairs), f"{side.capitalize()} id"
            self._columns.add(label, f"{SPONSOR}.{side}", ids, shown=lambda: self._given_as() == "pairs")
        self._columns.add(
            "Flag column",
            f"{SPONSOR}.flag",
            Picker(lambda: _external_columns(study)),
            "Y or 1 for a matched control.",
            read=lambda: value_at(study.plan, f"{SPONSOR}.flag") or None,
            wide=True,
            shown=lambda: self._given_as() == "flag",
        )
        self.setLayout(column(self._kind, self._file, self._columns))

    def refresh(self) -> None:
        self._file.show_if(self._given_as() == "pairs")
        self._kind.refresh()
        self._columns.refresh()

    def _columns_of_pairs(self) -> Entries:
        file = self._study.codebook.files.get(f"{SPONSOR}.file")
        return [(name, name) for name in (file.names if file else ())]

    def _given_as(self) -> str:
        sponsor = value_at(self._plan, SPONSOR)
        return "pairs" if sponsor is None or sponsor.flag is None else "flag"


def _sponsors_weights_form(study: StudyModel) -> Form:
    """Asks for the column of the external data that holds them."""
    form = Form(study, prompts=False)
    form.add(
        "Column of weights",
        "weighting.column",
        Picker(lambda: _external_columns(study)),
        "A number for each external control, 0 or more. A 0 leaves the subject out.",
        read=lambda: value_at(study.plan, "weighting.column") or None,
    )
    return form


def _external_columns(study: StudyModel) -> Entries:
    externals = [key for key in study.plan.sources_in_use if key != "trial"]
    return study.codebook.source(externals[0]).columns if externals else []


TARGETS = "weighting.published"


class TargetCard(Panel):
    """One line of the published table, above the trial's own numbers for it."""

    def __init__(self, study: StudyModel, key: str) -> None:
        super().__init__(study, key)
        self._what, self._numbers, self._share = (Form(study, columns=count, prompts=False) for count in (2, 3, 2))
        explanation = "A baseline characteristic that the paper prints, and that bears on the outcome."
        columns = Picker(lambda: covariate_options(study.codebook))
        self._what.add("Characteristic", f"{key}.column", columns, explanation, write=self._set_column)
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
        values = ValuesPicker(lambda: study.codebook.source("trial").choices.get(self._target.column or "", Options()))
        self._share.add("With", f"{key}.one_of", values, "The values whose share is published.")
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
        return value_at(self._plan, self._key) or Target()

    def refresh(self) -> None:
        codebook, target = self._study.codebook, self._target
        self._what.refresh()
        self._numbers.show_if(target.one_of is None or (target.mean, target.sd, target.median) != (None,) * 3)
        self._share.show_if(target.one_of is not None or target.share is not None)
        self._own.say(beside_target(codebook.trials_own.get((target.column, target.one_of))))

    def _set_column(self, name: str) -> None:
        if name != self._target.column:
            self._study.edit(self._key, Target(name, one_of=None if self._target.one_of is None else ()))

    def _set_kind(self, share: bool) -> None:
        if share != (self._target.one_of is not None):
            self._study.edit(self._key, Target(self._target.column, one_of=() if share else None))


class TargetList(EntryList):
    """Without its last target, the groups are compared as they are."""

    def _remove(self, index: int) -> None:
        if len(self._plan.targets) > 1:
            super()._remove(index)
        else:
            commit_typing(self)
            self._study.change_plan(with_way(self._plan, Way.AS_THEY_ARE))


class PublishedTable(Panel):
    """The targets that the treated are weighted to, and where they were printed."""

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._source = Form(study)
        self._targets = TargetList(study, TARGETS, "characteristic", Target, TargetCard)
        self._source.add("Citation", "weighting.citation", TextEdit("Optional"), "Of the table. The report prints it.")
        self._problem = named(f"{TARGETS}:problem", note())
        parts = caption("The published baseline table"), self._targets, self._problem, self._source, STRETCH
        self.setLayout(column(*parts, spacing=theme.TIGHT))

    def refresh(self) -> None:
        self._targets.refresh()
        self._problem.report(each for each in self._study.problems if each.key == TARGETS and not each.unset)
        self._source.refresh()


CAPTIONS = {Way.MATCH: "Match on", Way.PROPENSITY: "Weight on", Way.BALANCING: "Balance the means of"}
CAPS = {1.0: "None", 0.99: "At the 99th percentile", 0.975: "At the 97.5th percentile", 0.95: "At the 95th percentile"}


class CovariateSettings(Panel):
    """The covariates to tick, above what few need to change, for one section of the plan."""

    def __init__(self, study: StudyModel, section: str) -> None:
        super().__init__(study, f"{section}.covariates")
        self._advanced, self._caption = Advanced(study, section), caption("")
        self._covariates = described(self._key, "", CovariateList(lambda: covariate_options(study.codebook)))
        self._covariates.chosen.connect(self._choose)
        self._problem = named(f"{self._key}:problem", note())
        self.disclosure = Expander("Advanced", self._advanced, f"{section}:advanced")
        parts = self._caption, (self._covariates, 1), self._problem, self.disclosure
        self.setLayout(column(*parts, spacing=theme.TIGHT))

    def refresh(self) -> None:
        study = self._study
        self._caption.say(CAPTIONS.get(way_of(study.plan), "Show the balance of"))
        self._covariates.show_value(value_at(study.plan, self._key))
        self._problem.report(each for each in problems_under(study, self._key) if not each.unset)
        self._advanced.refresh()
        self.disclosure.set_in_use(self._advanced.in_use)

    def _choose(self, names: tuple[str, ...]) -> None:
        """The first covariate turns the benchmarks on, where they will be quick."""
        study = self._study
        plan = with_covariates(study.plan, names)
        first = undecided(study.plan) and not undecided(plan)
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


class Advanced(Panel):
    """The categories and the benchmarks, which matching and weighting share, around a way's own settings."""

    def __init__(self, study: StudyModel, section: str) -> None:
        super().__init__(study, section)
        self._form = Form(study, columns=2)
        self._form.add("Treat as categories", f"{section}.categorical", ValuesPicker(self._names, "Text columns only"))
        if section == Matching.section:
            self._add_matching()
        else:
            self._add_weighting()
        self._form.add(
            "Benchmarks leave out",
            f"{section}.benchmarks",
            ValuesPicker(self._names, "Nothing"),
            read=lambda: singles_of(self._settings),
            write=lambda names: self._set_benchmarks(names, groups_of(self._settings)),
            wide=True,
            shown=self._has_benchmarks,
        )
        self._add_tick("Remove the leftover imbalance", "rebalance")
        self._groups: list[ValuesPicker] = []
        self._stack = column()
        self._add = button(f"{section}.benchmarks:add", "+ Leave out a group together", self._new_group, "link")
        self.setLayout(column(self._form, self._stack, row(self._add, STRETCH)))

    @property
    def _settings(self) -> Matching | Weighting:
        return self._plan.comparability or Weighting(method="none")

    def _add_matching(self) -> None:
        study = self._study
        self._form.add(
            "Match exactly on",
            "matching.exact",
            ValuesPicker(lambda: Options.of_names(study.codebook.covariates), "Nothing"),
            write=lambda names: study.change_plan(with_covariates(study.plan, self._settings.covariates, names)),
        )
        self._form.add("Controls per subject", "matching.ratio", NumberEdit(blank=math.nan, whole=True))
        self._form.add("Caliper", "matching.caliper", NumberEdit(blank=math.nan))

    def _add_weighting(self) -> None:
        def weighting() -> Weighting:
            return self._plan.weighting or Weighting()

        self._form.add(
            "Cap on the weights",
            "weighting.cap",
            Picker(lambda: _caps(weighting().cap)),
            shown=lambda: way_of(self._plan) in (Way.PROPENSITY, Way.BALANCING) or weighting().cap != 1,
        )
        self._add_tick(
            "Leave out the heaviest controls",
            "without_heaviest",
            shown=lambda: way_of(self._plan) is not Way.AS_THEY_ARE or weighting().without_heaviest,
        )

    def _add_tick(self, text: str, field: str, **binding: Any) -> None:
        def write(ticked: bool) -> None:
            self._study.change_plan(with_settings(self._plan, replace(self._settings, **{field: ticked or None})))

        self._form.add_tick(text, f"{self._key}.{field}", write=write, **binding)

    @property
    def in_use(self) -> bool:
        """Whether anything here is changed from its default."""
        settings, usual = self._settings, Matching()
        if isinstance(settings, Matching):
            own = (settings.ratio, settings.caliper, settings.exact) != (usual.ratio, usual.caliper, usual.exact)
        else:
            own = settings.cap != 1 or bool(settings.without_heaviest)
        return own or bool(groups_of(settings) or settings.categorical or settings.rebalance)

    def refresh(self) -> None:
        groups = groups_of(self._settings)
        if len(groups) != len(self._groups):
            clear(self._stack)
            self._groups = [self._add_group(index) for index in range(len(groups))]
        for picker, group in zip(self._groups, groups, strict=True):
            picker.show_value(group)
        self._add.setVisible(self._has_benchmarks())
        self._form.refresh()

    def _names(self) -> Options:
        return Options.of_names(dict.fromkeys((*self._settings.covariates, *self._settings.exact)))

    def _has_benchmarks(self) -> bool:
        return way_of(self._plan) is not Way.AS_THEY_ARE or bool(self._settings.benchmarks)

    def _add_group(self, index: int) -> ValuesPicker:
        name = f"{self._key}.benchmarks:group:{index}"
        picker = described(name, "Covariates to leave out together", ValuesPicker(self._names))
        picker.chosen.connect(lambda names: self._set_group(index, names))
        self._stack.addWidget(removable(picker, name, "this group", lambda: self._set_group(index, None)))
        return picker

    def _new_group(self) -> None:
        self._set_group(len(self._groups), ())

    def _set_group(self, index: int, names: tuple[str, ...] | None) -> None:
        groups = list(groups_of(self._settings))
        groups[index : index + 1] = [] if names is None else [names]
        self._set_benchmarks(singles_of(self._settings), groups)

    def _set_benchmarks(self, singles: Sequence[str], groups: Sequence[tuple[str, ...]]) -> None:
        self._study.change_plan(with_settings(self._plan, with_benchmarks(self._settings, singles, groups)))


def _caps(in_use: float) -> Entries:
    offered = CAPS if in_use in CAPS else CAPS | {in_use: f"At the {in_use:g} quantile"}
    return [(label, value) for value, label in offered.items()]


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
        self._way.add(
            "How to make the external controls comparable",
            "matching:method",
            Radios([(label, way) for way, label in WAYS.items()], offered=self._ways_on_offer),
            WAYS_EXPLAINED,
            read=lambda: way_of(study.plan),
            write=self._choose,
        )
        self._sponsors: dict[Way, Panel] = {
            Way.SPONSORS_MATCH: SponsorsMatchForm(study),
            Way.SPONSORS_WEIGHTS: _sponsors_weights_form(study),
        }
        self._matching = CovariateSettings(study, Matching.section)
        self._weighting = CovariateSettings(study, Weighting.section)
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
        self._way.refresh()
        for way, part in self._sponsors.items():
            part.show_if(way is way_of(plan))
        self._matching.setVisible(plan.matching is not None)
        self._weighting.setVisible(plan.matching is None and has_pool and not to_table)
        self._covariates.refresh()
        self._table.show_if(to_table)
        self._offer.setVisible(drafts.too_few_to_match(plan, study.codebook.flow))
        shown = study.gathered.controls if study.gathered else None
        self._views.refresh()
        nothing = self._views.isHidden()
        self._summary.say(shown.summary if shown else "" if nothing else input_of(plan).controls)
        self._placeholder.say(self._why_nothing_shows() if nothing else "")
        self._shown.setDisabled(study.outdated)

    def reveal(self, key: str) -> None:
        self._covariates.disclosure.reveal(key)

    @property
    def _covariates(self) -> CovariateSettings:
        return self._weighting if self.study.plan.matching is None else self._matching

    def _ways_on_offer(self) -> set[Way]:
        if not self.study.plan.single_arm:
            return set(WAYS) - {Way.PUBLISHED}
        return set(WAYS) if input_of(self.study.plan).has_pool else {Way.PUBLISHED, Way.AS_THEY_ARE}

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
