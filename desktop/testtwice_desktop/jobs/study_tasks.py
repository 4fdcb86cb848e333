"""The engine calls about a study as a whole. Those that take a workspace run in the worker."""

import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import BinaryIO

from testtwice.analysis import disclosing, verification
from testtwice.analysis.road import analyse
from testtwice.analysis.workspace import Workspace
from testtwice.core.errors import refusal
from testtwice.core.progress import Progress
from testtwice.core.saving import save_files
from testtwice.plan.files import input_paths, write_plan
from testtwice.plan.keys import with_files
from testtwice.plan.schema import Plan
from testtwice.results.design import Document
from testtwice.study.analyses import Study
from testtwice.study.disclosure import Disclosure
from testtwice.study.recorded import Disclosable
from testtwice.study.storage import Storage, hash_of


def results_of(workspace: Workspace, plan: Plan, progress: Progress) -> tuple[Document, Disclosable]:
    findings = analyse(plan, progress)
    return findings.results, disclosing.disclosable_of(findings)


def verify(
    workspace: Workspace, path: Path, folder: Path, places: list[Path], remedy: str, progress: Progress
) -> verification.Verification:
    return verification.verify(path, folder, places, remedy, progress)


def open_picture(workspace: Workspace, content: bytes, name: str, page: int, progress: Progress) -> tuple[bytes, int]:
    from testtwice.data.tracing import picture_of  # late: most studies trace no figure

    return picture_of(content, name, page)


def ready_to_copy(workspace: Workspace, study: Study, progress: Progress) -> tuple[Study, Disclosure]:
    return disclosing.ready_to_copy(study, workspace.tables, progress)


def hashes_on_disk(paths: Iterable[str], progress: Progress) -> dict[str, str]:
    """Of those that can be read."""
    return {path: sha256 for path in paths if (sha256 := hash_of(Path(path), progress))}


def export_plan(plan: Plan, storage: Storage, target: Path, protected: list[Path], progress: Progress) -> None:
    """Files that lie inside the study are copied to a folder beside the plan, since it cannot point into one."""
    folder = data_folder(target)
    copies = {
        str(path): folder / path.parent.name / path.name for path in input_paths(plan) if str(path) in storage.inputs
    }
    for source, copy in copies.items():
        if source not in storage.absent and hash_of(copy, progress) != hash_of(Path(source), progress):
            try:
                copy.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise refusal("", f"{folder} cannot be made ({error.strerror}). Choose another folder.") from error
            save_files({copy: partial(_copy, Path(source))}, protected)
    write_plan(with_files(plan, lambda path: str(copies.get(path, path))), target, protected)


def data_folder(plan_file: Path) -> Path:
    return plan_file.absolute().with_name(f"{plan_file.stem}-data")


def _copy(source: Path, target: BinaryIO) -> None:
    with source.open("rb") as stream:
        shutil.copyfileobj(stream, target)
