"""What a report is about, with all that it may not print already taken out."""

import datetime
from dataclasses import dataclass
from functools import cached_property

from testtwice.analysis.findings import AnyFindings
from testtwice.core.cautions import Caution, Severity, gravest_first
from testtwice.exhibits.study.review import Review
from testtwice.plan.schema import Plan
from testtwice.report.content.account import Account, account_of


@dataclass(frozen=True)
class ReportContext:
    """What every section is written from. Make it with `context_of`, which takes the subjects out."""

    findings: AnyFindings
    review: Review
    date: datetime.date
    withheld: bool = False  # whether the plan had subjects' ids or values to take out
    font_warnings: tuple[str, ...] = ()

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
