"""The Matching step."""

import math

from PySide6.QtWidgets import QHeaderView

from testtwice_desktop.models.covariate_table import CovariateTableModel
from testtwice_desktop.models.study_model import StudyModel
from testtwice_desktop.widgets.boxes import STRETCH, Disclosure, column, holding, row
from testtwice_desktop.widgets.editors import NumberEdit
from testtwice_desktop.widgets.form import Form
from testtwice_desktop.widgets.labels import Text
from testtwice_desktop.widgets.step import Step
from testtwice_desktop.widgets.table_view import TableView, plain_table
from testtwice_desktop.widgets.tick_list import toggle_on_click


class MatchingStep(Step):
    title = "Matching"
    sections = ("matching",)

    def __init__(self, study: StudyModel) -> None:
        super().__init__(study)
        self._covariates = CovariateTableModel(study)
        picker = plain_table()
        picker.setObjectName("matching.covariates")
        picker.setAccessibleName("Covariates")
        picker.setModel(self._covariates)
        picker.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        picker.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        toggle_on_click(picker, self._covariates.toggle)
        self._problem = Text()
        self._problem.setObjectName("matching.covariates:problem")
        self._form = Form(study)
        self._form.add(
            "Caliper",
            "matching.caliper",
            NumberEdit(blank=math.nan),
            "In SDs of the propensity score's logit. Pairs beyond it are penalised, not dropped. 0 for none.",
        )
        self._advanced = Disclosure("Advanced", self._form)
        self._choices = holding(column((picker, 1), self._problem, self._advanced))
        self._choices.setFixedWidth(40 * self.fontMetrics().horizontalAdvance("n"))

        self._summary, self._balance = Text(), TableView("balance")
        self._shown = holding(column(self._summary, (self._balance, 1000), STRETCH, spacing=12))
        self.setLayout(row(self._choices, (self._shown, 1), spacing=16))

    @property
    def done(self) -> bool:
        return self.study.shown.evidence is not None

    def refresh(self) -> None:
        study = self.study
        self._covariates.refresh()
        self._form.refresh()
        self._advanced.setVisible(study.plan.matching is not None)
        self._problem.report(problem for problem in self.problems if problem.key != "matching.caliper")
        self._choices.setVisible(self._covariates.rowCount() > 0)
        self._summary.say(self._summary_text())
        self._balance.show_table(study.gathered.balance if study.gathered else None)
        self._shown.setDisabled(study.outdated)

    def _summary_text(self) -> str:
        study = self.study
        if study.plan.summary is not None:
            return "Matching needs each subject's data. With typed summaries the external controls are taken as given."
        if study.gathered is None:
            return "" if self.problems else "The balance shows here once the Data step is complete."
        if study.plan.matching is not None:
            return study.gathered.matching_summary
        advice = "Tick covariates to match on." if study.survey.covariates else "The files share no column to match on."
        return f"{study.gathered.matching_summary} {advice}"
