"""The trial's two arms and the pool of external controls, together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from msgspec import structs

from testtwice.core.arrays import Floats, Ints, Texts
from testtwice.core.cautions import Caution, Sentence, Severity
from testtwice.core.errors import Problem, collecting, raise_any, refusal
from testtwice.core.wording import counted
from testtwice.data.cohort.covariates import ADJUSTED, STRATIFIED, Covariate, about_levels, covariate_from, stratum_from
from testtwice.data.cohort.selection import Selection, Subjects, hashes_of
from testtwice.data.column import Column, folded
from testtwice.plan.schema import Matching, ModelSettings, Weighting
from testtwice.results.analysis import Flow, Input


def settings_choose_controls(settings: Matching | Weighting) -> bool:
    """By their covariates. With the sponsor's weights, or with none, those only show the balance."""
    return isinstance(settings, Matching) or not (settings.column or settings.method == "none")


@dataclass(frozen=True, eq=False)
class Cohort:
    """The subjects selected from the trial and from each external source, by group."""

    trial: Selection
    externals: tuple[Selection, ...]

    @property
    def selections(self) -> tuple[Selection, ...]:
        return self.trial, *self.externals

    @property
    def treated(self) -> Subjects:
        return self.trial.groups["treated"]

    @property
    def control(self) -> Subjects:
        """Nobody, in a single arm."""
        return self.trial.groups["control"]

    @property
    def pools(self) -> list[Subjects]:
        return [selection.groups["external"] for selection in self.externals]

    @property
    def groups(self) -> tuple[Subjects, ...]:
        return self.treated, self.control, *self.pools

    @cached_property
    def pool_ids(self) -> Texts:
        """Where two sources use the same id, every id is led by its source's number."""
        if not self._ids_in_two_sources:
            return np.concatenate([np.empty(0, dtype=object), *(pool.ids for pool in self.pools)])
        return np.concatenate([f"{number}:" + pool.ids for number, pool in enumerate(self.pools, 1)])

    @cached_property
    def pool_outcomes(self) -> Floats:
        return np.concatenate([pool.outcomes for pool in self.pools])

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(file for selection in self.selections for file in selection.frame.inputs)

    @property
    def preparation(self) -> tuple[Sentence, ...]:
        """What was done to each source's values, with counts."""
        return tuple(Sentence(f"{self._whose(part)}: ", done) for part in self.selections for done in part.preparation)

    def _whose(self, selection: Selection) -> str:
        """A source's name, and its part in the analysis where sources share a file."""
        alike = [each for each in self.selections if each.name == selection.name]
        if len(alike) == 1:
            return selection.name
        if selection is self.trial:
            return f"{selection.name} (the trial)"
        if sum(each is not self.trial for each in alike) == 1:
            return f"{selection.name} (the external controls)"
        return f"{selection.name} (external source {int(selection.frame.key.rpartition('.')[2]) + 1})"

    @property
    def private_settings(self) -> frozenset[str]:
        """Keys of the filters and recodings whose values name subjects, as `trial.where.0` or `trial.recode.DOB`."""
        return frozenset(key for part in self.selections for key in part.private_settings)

    def by_source(self, controls: Ints) -> list[Ints]:
        """Positions in the pool, as positions within each source."""
        ends = np.cumsum([len(pool.rows) for pool in self.pools]).tolist()
        return [
            controls[(controls >= start) & (controls < end)] - start
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def flow(self, controls: Ints, without_subjects: bool = False) -> tuple[Flow, ...]:
        """Given which of the pool are analysed. Without subjects, a rule that names any has its values withheld."""
        trial, *externals = (
            part.flow_without_subjects() if without_subjects else part.flow for part in self.selections
        )
        return trial + tuple(
            structs.replace(
                flow[0],
                analysed=len(taken),
                not_matched=len(pool.rows) - len(taken),
                imputed=None if pool.imputed is None else int(pool.imputed[taken].sum()),
            )
            for flow, pool, taken in zip(externals, self.pools, self.by_source(controls), strict=True)
        )

    def cautions(self) -> list[Caution]:
        """About the files, the subjects and the outcome. A covariate carries its own."""
        return [
            *(caution for part in self.selections for caution in (*part.frame.about_reading(), *part.cautions)),
            *self._about_repeated_ids(),
            *self._about_unstated_units(),
        ]

    def covariates(self, settings: Matching | Weighting) -> tuple[list[Covariate], list[Covariate]]:
        """Those to be made alike, and those that make exact strata."""
        categorical, exact = set(map(folded, settings.categorical)), f"{settings.section}.exact"

        def coded(name: str, key: str) -> Covariate:
            columns = self._columns(name, key)
            if settings_choose_controls(settings):
                self._require_values(columns, key)
            if key == exact:
                return self._checked(stratum_from(name, columns, key), key)
            return self._checked(covariate_from(name, columns, folded(name) in categorical, key), key)

        lists = {f"{settings.section}.covariates": settings.covariates, exact: settings.exact}
        alike, strata = self._each_coded(lists, coded)
        return alike, strata

    def of_treated(self, name: str, key: str) -> Column:
        """A baseline characteristic that no other group need have."""
        self._refuse_roles(name, key)
        return self.treated.column(name, key)

    def adjusters(self, model: ModelSettings, never_seen: bool = False) -> list[Covariate]:
        """The covariates to adjust for. In a source that lacks one, it is missing for everyone.

        With `never_seen`, each arm of long data is followed by its subjects who have no outcome at any visit.
        """
        coded = partial(self._model_covariate, model=model, never_seen=never_seen)
        return self._each_coded({ADJUSTED: model.adjust}, coded)[0]

    def strata(self, model: ModelSettings) -> list[Covariate]:
        """The columns to stratify by, which a source may lack too."""
        return self._each_coded({STRATIFIED: model.strata}, partial(self._model_covariate, model=model))[0]

    def _each_coded(
        self, lists: dict[str, tuple[str, ...]], coded: Callable[[str, str], Covariate]
    ) -> list[list[Covariate]]:
        """For each list of names, by its plan key. The problems of all are raised together."""
        for selection in self.selections:
            selection.frame.preload(name for names in lists.values() for name in names)
        problems, found = list[Problem](), {key: list[Covariate]() for key in lists}
        for key, names in lists.items():
            for index, name in enumerate(names):
                with collecting(problems):
                    if any(self.trial.frame.same_column(name, other) for other in names[:index]):
                        raise refusal(key, f"{name} is listed twice. Remove one.")
                    self._refuse_roles(name, key)
                    found[key].append(coded(name, key))
        raise_any(problems)
        return list(found.values())

    def _model_covariate(self, name: str, key: str, model: ModelSettings, never_seen: bool = False) -> Covariate:
        arms = [arm.column(name, key) for arm in (self.treated, self.control)]
        for at, arm in enumerate((self.treated, self.control)):
            if never_seen and arm.never_seen is not None:
                arms[at] = arms[at].followed_by(arm.frame.column(name, key).take(arm.never_seen))
        having = [pool.column(name, key) for pool in self.pools if pool.frame.has(name)]
        columns = [*arms, *(having or [arms[0].take(np.arange(0))])]
        if key == STRATIFIED:
            covariate = stratum_from(name, columns, key)
        else:
            covariate = covariate_from(name, columns, folded(name) in map(folded, model.categorical), key)
        pool = np.full(len(self.pool_outcomes), np.nan if covariate.levels is None else len(covariate.levels) - 1.0)
        pool[np.concatenate([np.full(len(each.rows), each.frame.has(name)) for each in self.pools])] = covariate.pool
        covariate = replace(covariate, pool=pool)
        doubts = self._doubts(covariate) if having else ()
        return replace(covariate, cautions=(*covariate.cautions, *doubts))

    def _refuse_roles(self, name: str, key: str) -> None:
        for selection in self.selections:
            if role := selection.frame.role_of(name):
                blinded = role == "outcome" and key not in (ADJUSTED, STRATIFIED)
                why = "The choice of controls must not see outcomes" if blinded else "It is no baseline characteristic"
                raise refusal(key, f"{name} is the {role} in {selection.name}. {why}: take it out of the covariates.")

    def _columns(self, name: str, key: str) -> list[Column]:
        """In one of several sources that lacks it, it is missing for everyone, and the reviewer is asked."""
        if all(not pool.frame.has(name) for pool in self.pools):
            return [group.column(name, key) for group in self.groups]
        pools = (
            pool.column(name, key) if pool.frame.has(name) else Column(np.full(len(pool.rows), np.nan), name=name)
            for pool in self.pools
        )
        return [self.treated.column(name, key), self.control.column(name, key), *pools]

    def _require_values(self, columns: list[Column], key: str) -> None:
        """A gap is filled from its own side, so each side needs some value."""
        treated, _, *pools = columns
        for side, parts in (("the treated", [treated]), ("the external controls", pools)):
            if all(part.missing().all() for part in parts):
                raise refusal(
                    key,
                    f"{treated.name} has no value for any of {side}, so the two sides cannot be made alike in it. "
                    "Take it out of the covariates.",
                )

    def _checked(self, covariate: Covariate, key: str) -> Covariate:
        name = covariate.name
        if self._splits_a_stacked_file(name) and not np.isin(covariate.pool, covariate.treated).any():
            raise refusal(
                key,
                f"{name} says which source a subject is from, so it cannot be balanced. Take it out of the covariates.",
            )
        return replace(covariate, cautions=(*covariate.cautions, *self._doubts(covariate)))

    def _splits_a_stacked_file(self, name: str) -> bool:
        return any(
            pool.frame.reads_same_rows_as(self.trial.frame)
            and any(pool.frame.same_column(name, rule.column) and rule.one_of for rule in pool.frame.source.where)
            for pool in self.pools
        )

    def _doubts(self, variable: Covariate) -> Iterator[Caution]:
        if variable.levels is None:
            return
        parts = np.split(variable.pool, np.cumsum([len(each.rows) for each in self.pools])[:-1])
        for source, values in zip(self.externals, parts, strict=True):
            key, files = f"{source.frame.key}.recode.{variable.name}", hashes_of(self.trial, source)
            yield from about_levels(variable, source.name, values, key, files)

    @cached_property
    def _ids_in_two_sources(self) -> int:
        if len(self.pools) == 1:
            return 0
        return sum(len(pool.ids) for pool in self.pools) - len({name for pool in self.pools for name in pool.ids})

    def _about_unstated_units(self) -> Iterator[Caution]:
        """Where one source's times come from dates or a stated unit, another's can only be taken to agree."""
        unit = next(
            (each.time_unit for each in self.selections if each.frame.source.start or each.frame.source.unit), None
        )
        for each in self.selections:
            if unit and not each.time_unit:
                headline = f"The times in {each.name} have no stated unit, and are taken to be in {unit}."
                detail = "If they are not, the comparison is wrong. Choose their unit in the Data step."
                yield Caution("unit-assumed", Severity.GRAVE, f"{each.frame.key}.unit", headline, detail)

    def _about_repeated_ids(self) -> Iterator[Caution]:
        one_file = len({pool.frame.file.table.file.sha256 for pool in self.pools}) < len(self.pools)
        if self._ids_in_two_sources and (one_file or all(pool.frame.source.id for pool in self.pools)):
            headline = f"Found in more than one external source: {counted(self._ids_in_two_sources, 'id')}."
            detail = (
                "They are taken for different people. If they are the same, filter them out of all sources but one."
            )
            yield Caution("ids-in-two-sources", Severity.SERIOUS, f"{self.pools[-1].frame.key}.where", headline, detail)
