"""The results for a terminal."""

import textwrap

from testtwice.analysis import Findings
from testtwice.exhibits.outcome import outcome_table
from testtwice.exhibits.sensitivity import sensitivity
from testtwice.exhibits.shapes import Table
from testtwice.exhibits.subjects import flow_tables

WIDTH = 100


def readable_summary(findings: Findings) -> str:
    shown, results = sensitivity(findings), findings.results
    tables = [
        shown.tests,
        *filter(None, (shown.benchmarks, shown.sponsor)),
        outcome_table(findings.evidence),
        *flow_tables(results.flow),
    ]
    blocks = [
        findings.plan.title or "",
        textwrap.fill(" ".join(statement.text for statement in shown.headline), WIDTH),
        *map(_laid_out, tables),
        *(textwrap.fill(sentence, WIDTH) for sentence in results.preparation),
        *(textwrap.fill(f"Note: {note}", WIDTH) for note in shown.notes),
        *(textwrap.fill(f"Warning: {warning}", WIDTH) for warning in results.warnings),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _laid_out(table: Table) -> str:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index < table.text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join([table.title, *lines, *textwrap.wrap(table.note, WIDTH)])
