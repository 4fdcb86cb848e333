"""The one place where the report tells the types of findings apart."""

from testtwice.analysis.findings import AnyFindings, Findings
from testtwice.report.content.account import Account
from testtwice.report.content.design_account import DesignAccount
from testtwice.report.content.observed_account import ObservedAccount


def account_of(findings: AnyFindings) -> Account:
    """The account that suits this type of findings."""
    return ObservedAccount(findings) if isinstance(findings, Findings) else DesignAccount(findings)
