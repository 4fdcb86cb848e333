"""Writing files so that a failure leaves the earlier ones whole, and no input is ever replaced."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from testtwice.errors import refusal


def save_files(contents: Mapping[Path, bytes], inputs: Iterable[Path]) -> None:
    """Write each file beside its target first, and move them into place only when all are written."""
    protected = [path for path in inputs if path.exists()]
    staged: dict[Path, Path] = {}
    try:
        for target, content in contents.items():
            if target.exists() and not target.is_file():
                raise refusal("", f"{target} is a folder or a device. Give the name of a file.")
            if target.exists() and any(target.samefile(path) for path in protected):
                raise refusal("", f"{target} is an input of this analysis. Save under another name.")
            staged[target] = target.with_name(f".testtwice-{secrets.token_hex(6)}.tmp")
            with staged[target].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        for target, temporary in staged.items():
            temporary.replace(target)
    except OSError as error:
        raise refusal(
            "",
            f"{target} cannot be written ({error.strerror}). "
            "Choose another folder, or close the program that has the file open.",
        ) from error
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()
