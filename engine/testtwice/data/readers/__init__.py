"""A reader for each format."""

from testtwice.data.input_file import InputFile
from testtwice.data.readers.delimited import DelimitedReader
from testtwice.data.readers.reader import Reader
from testtwice.plan.schema import Reading
from testtwice.progress import Progress


def open_reader(file: InputFile, reading: Reading, progress: Progress) -> Reader:
    return DelimitedReader(file, reading, progress)
