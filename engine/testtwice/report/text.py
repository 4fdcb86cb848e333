"""The results for a terminal: the report's own words and tables, without its figures."""

import textwrap
from collections.abc import Iterable, Iterator

from testtwice.analysis.findings import AnyFindings
from testtwice.display.shapes import Statement, Table
from testtwice.exhibits.method import sources_table
from testtwice.exhibits.study.review import Review
from testtwice.report.blocks import Block, KeyNumbers, Prose, VerdictPanel
from testtwice.report.content.account import account_of
from testtwice.report.content.sections import lead_of

WIDTH = 100


def readable_summary(findings: AnyFindings, review: Review = Review()) -> str:  # noqa: B008
    """The answer, the cautions and the tables as plain text."""
    account = account_of(findings, review.standing == "exploratory")
    claims = review.claims
    blocks = (
        findings.plan.title,
        *((claims.summary, claims.table) if claims else ()),
        account.question,
        *account.answer,
        account.details,
        *(f"{lead_of(caution)} {caution}" for caution in (*review.cautions, *account.cautions)),
        *account.results,
        *account.workings,
        *account.sources,
        sources_table(account.inputs) if account.inputs else None,
        *account.flow,
        *account.baseline,
        *account.controls,
        *(f"Note. {note}" for note in account.notes),
    )
    return "\n\n".join(text for block in blocks for text in _paragraphs(block)) + "\n"


def _paragraphs(block: Block) -> Iterator[str]:
    match block:
        case str() if block:
            yield textwrap.fill(block, WIDTH)
        case Prose():
            yield _joined(block.statements)
        case VerdictPanel():
            yield f"{block.state}\n{_joined((Statement(block.sentence), *block.statements))}"
        case KeyNumbers():
            yield "\n".join(f"{number.caption}: {number.value} ({number.detail})" for number in block.numbers)
        case Table():
            yield _laid_out(block)


def _joined(statements: Iterable[Statement]) -> str:
    return textwrap.fill(" ".join(statement.text for statement in statements), WIDTH)


def _laid_out(table: Table) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index < table.text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return "\n".join([table.title, *lines, *textwrap.wrap(table.note, WIDTH)])
