"""What a report is about, with all that it may not print already taken out."""

import datetime
from dataclasses import dataclass
from functools import cached_property

from testtwice.analysis.disclosing import disclosure_of, recorded_of
from testtwice.analysis.findings import AnyFindings
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.core.progress import Progress
from testtwice.data.table import Tables
from testtwice.exhibits.study.review import Review, review_of
from testtwice.plan.files import plan_text
from testtwice.plan.schema import Plan
from testtwice.report.content.account import Account, account_of
from testtwice.study.analyses import Analysis, Study


@dataclass(frozen=True)
class ReportContext:
    """What every section is written from. Make it with `of`, which takes the subjects out."""

    findings: AnyFindings
    review: Review
    date: datetime.date
    withheld: bool = False  # whether the plan had subjects' ids or values to take out
    font_warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, findings: AnyFindings, study: Study | None, date: datetime.date, tables: Tables, progress: Progress
    ) -> "ReportContext":
        """Through the study's `Disclosure`, unless the plan asks for subjects' ids and values."""
        study = study or Study.of(findings.plan)
        if findings.plan.report.show_subjects:
            return cls(findings, review_of(study), date)
        reported = Analysis("", findings.plan, recorded=recorded_of(findings))  # the study may hold earlier results
        disclosure = disclosure_of(study.adding(reported), tables, progress)
        shown = disclosure.of(findings.without_subjects())
        withheld = plan_text(shown.plan, None) != plan_text(findings.plan, None)
        return cls(shown, review_of(study, disclosure), date, withheld)

    @cached_property
    def account(self) -> Account:
        return account_of(self.findings, self.review.standing == "exploratory")

    @property
    def plan(self) -> Plan:
        return self.findings.plan

    @property
    def title(self) -> str:
        return self.plan.title or self.account.default_title

    @property
    def facts(self) -> tuple[tuple[str, str], ...]:
        report = self.plan.report
        facts = {
            "Application": report.application,
            "Product": report.product,
            "Study": report.study,
            "Author": report.author,
            "Date": self.date.isoformat(),
        }
        return tuple((name, value) for name, value in facts.items() if value)

    @property
    def cautions(self) -> tuple[Caution, ...]:
        fonts = (Caution("missing-glyphs", Severity.NOTE, "report", text) for text in self.font_warnings)
        return gravest_first((*self.review.cautions, *self.account.cautions, *fonts))
