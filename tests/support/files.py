"""A data file as the reviewer sees it."""

from support.studies import opened
from testtwice.core.progress import unwatched
from testtwice.data.browsing import Browser, FileView
from testtwice.data.readers.reader import Request
from testtwice.data.table import Tables
from testtwice.plan.schema import DataFile


def first_page(path, **view):
    return Browser(Tables()).page(FileView(DataFile(str(path)), "", **view), 0, 0, unwatched)


def viewed(path):
    """The columns by name, as the viewer's first page shows them."""
    return dict(zip(opened(path).layout.names, first_page(path).cells, strict=True))


def cautions_on(path, **reading):
    """By kind, were every column used."""
    table = opened(path, **reading)
    columns = table.columns(map(Request, range(len(table.layout.names))), "trial.file", unwatched)
    return {caution.kind: caution for caution in table.cautions("trial.file", columns)}
