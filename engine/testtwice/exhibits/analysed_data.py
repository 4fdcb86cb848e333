"""The analysed data as a CSV file or a SAS transport file, so that a colleague can check the result elsewhere."""

import io
import re
import unicodedata
from math import ceil
from pathlib import Path

import numpy as np

from testtwice.analysis.analysed_data import Variable
from testtwice.core.errors import refusal
from testtwice.core.late import pd
from testtwice.exhibits.exporting import inert

# Version 5 is the one that agencies take, and that SAS's XPORT engine and R's foreign package read. Its limits are in
# SAS's technical paper TS-140.
LONGEST_NAME, LONGEST_LABEL, LONGEST_TEXT = 8, 40, 200  # in bytes
# The format reaches 7.2e75, but the library writes infinity from 9.0e74 on. Below the smallest it writes 0.
SMALLEST_NUMBER, TOO_LARGE = 2.0**-260, 2.0**249


def as_csv(variables: tuple[Variable, ...]) -> bytes:
    """In UTF-8 with a byte order mark, which Excel needs. Numbers keep every digit."""
    names = _names(variables, [inert(variable.name) for variable in variables])
    columns = [
        [inert(text) for text in variable.values] if variable.is_text else variable.values for variable in variables
    ]
    stream = io.BytesIO()
    pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv(
        stream, index=False, encoding="utf-8-sig", lineterminator="\r\n"
    )
    return stream.getvalue()


def as_transport(variables: tuple[Variable, ...], folder: Path) -> bytes:
    """Names are cut to eight characters, and each variable's label says what it holds."""
    import pyreadstat  # late: it is slow to load

    for variable in variables:
        _refuse_what_would_change(variable)
    names = _names(variables, [_sas_name(variable.name) for variable in variables], LONGEST_NAME)
    table = pd.DataFrame(dict(zip(names, (variable.values for variable in variables), strict=True)))
    labels: list[str | None] = [
        variable.label.encode()[:LONGEST_LABEL].decode(errors="ignore") for variable in variables
    ]
    path = folder / "analysed.xpt"  # the library writes only to a path
    try:
        pyreadstat.write_xport(table, path, column_labels=labels, table_name="ANALYSED", file_format_version=5)
        # The library does not notice when its last writes fail. The file is records of 80 bytes: nine of headers, then
        # 140 bytes on each variable, then the rows.
        widths = pyreadstat.read_xport(path, metadataonly=True)[1].variable_storage_width.values()
        if path.stat().st_size < 80 * (9 + ceil(140 * len(names) / 80) + ceil(len(table) * sum(widths) / 80)):
            raise OSError("it was cut short")
        return path.read_bytes()
    except (OSError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        message = f"The transport file cannot be made in the temporary folder, {folder.parent} ({error})."
        raise refusal("", f"{message} Free some space on that disk, or export a CSV file instead.") from error


def content_for(target: Path, variables: tuple[Variable, ...], folder: Path) -> bytes:
    """In the format that the name's ending says.

    Patient data may be left in `folder`. It belongs to the process that waits for the export, which is there to remove
    it even if this one is ended.
    """
    if target.suffix.lower() not in (".csv", ".xpt"):
        raise refusal("", f"The analysed data is written as .csv or .xpt, and {target.name} is neither. Rename it.")
    return as_csv(variables) if target.suffix.lower() == ".csv" else as_transport(variables, folder)


def _refuse_what_would_change(variable: Variable) -> None:
    if variable.is_text:
        if max(len(text.encode()) for text in set(variable.values)) <= LONGEST_TEXT:
            return
        held = f"text of more than {LONGEST_TEXT} bytes"
    elif ((sizes := np.abs(variable.values)) >= TOO_LARGE).any():
        held = "a number above 9e74"
    elif ((sizes > 0) & (sizes < SMALLEST_NUMBER)).any():
        held = "a number nearer to 0 than 5.4e-79"
    else:
        return
    raise refusal("", f"{variable.name} holds {held}, which a transport file cannot. Export a CSV file instead.")


def _sas_name(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    letters = re.sub(r"\W+", "_", unaccented.upper()).strip("_")
    return letters if letters[:1].isalpha() else f"V{letters}"


def _names(variables: tuple[Variable, ...], wanted: list[str], longest: int = 10_000) -> list[str]:
    """A name that is taken, in either case, gains a number. So a covariate called weight gives way to WEIGHT."""
    names, taken = list(wanted), set()
    for index in sorted(range(len(variables)), key=lambda index: variables[index].is_covariate):
        name, number = wanted[index][:longest], 1
        while name.casefold() in taken:
            number += 1
            name = f"{wanted[index][: longest - len(str(number)) - 1]}_{number}"
        names[index] = name
        taken.add(name.casefold())
    return names
