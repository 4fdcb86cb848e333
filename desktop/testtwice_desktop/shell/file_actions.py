"""Opening, saving and verifying a study, with the questions that each may need."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from PySide6.QtWidgets import QMainWindow, QMessageBox

from testtwice.core.errors import InputError, refusal
from testtwice.core.progress import CancelledError
from testtwice.core.saving import same_file
from testtwice.core.wording import listing
from testtwice.exhibits.exporting import file_name
from testtwice.plan.files import input_paths
from testtwice.plan.schema import Plan
from testtwice.study.analyses import Study
from testtwice.study.manifest import ENDING
from testtwice.study.reading import find_data, read_study
from testtwice.study.recovery import Unsaved, restore
from testtwice.study.storage import Storage, new_private_folder, private_folder, remove_private_folder
from testtwice.study.writing import SavedElsewhereError, write_study
from testtwice_desktop.jobs import export_tasks, study_tasks
from testtwice_desktop.session.drafts import Source, blank
from testtwice_desktop.session.safety_net import SafetyNet
from testtwice_desktop.session.study_model import FIND_THE_DATA, StudyModel
from testtwice_desktop.shell.start_screen import remember
from testtwice_desktop.widgets import dialogs
from testtwice_desktop.widgets.editors import commit_typing
from testtwice_desktop.widgets.waiting import Waiting, run_waiting

SAID_MS = 8000
DIFFERENCES_SHOWN = 6
WITHOUT_DATA, WITH_DATA = "Save without patient data", "Save with patient data"
NO_DATA, WITH_DATA_ENDING = "-no-data", f"-with-data{ENDING}"


class FileActions:
    """Each method that can fail tells the reviewer why, and gives False."""

    def __init__(self, window: QMainWindow, study: StudyModel) -> None:
        self._window, self._study, self._net = window, study, SafetyNet(study)
        self._net.failed.connect(self._say)

    def begin(self, plan: Plan, origin: Path | None = None) -> bool:
        self._replace_with(Study.of(plan), Storage(), origin)
        return True

    def begin_blank(self, source: Source) -> bool:
        return self.begin(blank(source))

    def open(self, path: Path) -> bool:
        with self._telling(f"{path.name} was not opened."):
            self._replace_with(*self._unpacking("Opening the study", read_study, path))
            remember(path)
            return True
        return False

    def recover(self, file: Path, unsaved: Unsaved) -> bool:
        with self._telling("The unsaved work was not recovered, and is kept for another try."):
            self._replace_with(*self._unpacking("Recovering", restore, unsaved), saved=False)
            self._net.update(replacing=file)
            return True
        return False

    def end(self) -> None:
        """Once the jobs have been shut down."""
        self._net.end()
        remove_private_folder(self._study.storage.folder)

    def may_leave(self) -> bool:
        commit_typing(self._window)
        if not self._study.modified:
            return True
        buttons = QMessageBox.StandardButton
        question = f"Save the changes to {self._study.name} first?"
        answer = dialogs.ask(self._window, question, buttons.Save | buttons.Discard | buttons.Cancel)
        return answer == buttons.Discard or (answer == buttons.Save and self.save())

    def save(self) -> bool:
        path, storage = self._study.path, self._study.storage
        return self._save_to(path, storage, storage.patient_data) if path else self.save_as()

    def save_as(self) -> bool:
        """A copy without patient data stays one, unless the reviewer asks for the data to be put in."""
        storage = self._study.storage
        patient_data = storage.patient_data
        if not patient_data and not storage.absent and self._study.inputs:
            question = "This study is a copy without patient data. Should the new file hold the data files too?"
            answer = dialogs.choose(self._window, question, WITHOUT_DATA, WITH_DATA)
            if answer not in (WITHOUT_DATA, WITH_DATA):
                return False
            patient_data = answer == WITH_DATA
        gains_data = patient_data and not storage.patient_data
        target = self._target("Save the study", dialogs.STUDIES, WITH_DATA_ENDING if gains_data else ENDING)
        return target is not None and self._save_to(target, storage, patient_data)

    def save_without_data(self) -> None:
        study = self._study
        if target := self._target("Save a copy without patient data", dialogs.STUDIES, NO_DATA + ENDING):
            with self._telling("No copy was saved."):
                if study.path and same_file(target, study.path):
                    raise refusal("", f"{target.name} is the open study. Give the copy another name.")
                self._write(target, study.storage, patient_data=False)
                study.export_recorder("a copy without patient data", target)()
                self._say(f"A copy without patient data is saved as {target}")

    def save_plan(self) -> None:
        study = self._study
        if not (target := self._target("Save the plan", dialogs.PLANS, ".toml")):
            return
        if any(str(path) in study.storage.inputs for path in input_paths(study.plan)):
            question = (
                "The plan's data files lie inside the study. Copies of them, with their patient data, will be put in "
                f"{study_tasks.data_folder(target)}."
            )
            if dialogs.choose(self._window, question, "Save both") != "Save both":
                return
        with self._telling("The plan was not saved."):
            protected = [*study.inputs, *filter(None, [study.path])]
            self._run("Saving the plan", study_tasks.export_plan, study.plan, study.storage, target, protected)
            study.export_recorder("the plan", target)()
            remember(target)
            self._say(f"Saved as {target}")

    def export_analysed_data(self, ending: str) -> None:
        """`ending` is .csv or .xpt."""
        study = self._study
        kinds = {".csv": "CSV (*.csv)", ".xpt": "SAS transport file (*.xpt)"}[ending]
        target = dialogs.choose_target(self._window, "Export the analysed data", kinds, Path(f"analysed{ending}"))
        if not target:
            return
        with self._telling("The analysed data was not exported."):
            doing = "Exporting the analysed data"
            with private_folder() as folder:
                content = self._run(doing, export_tasks.analysed_data, study.plan, target, folder, in_worker=True)
            self._run(doing, export_tasks.save, content, target, study.protected)
            study.export_recorder("the analysed data", target)()
            self._say(f"Saved as {target}. It holds patient data.")

    def find_data(self) -> None:
        study = self._study
        if folder := dialogs.choose_folder(self._window, "Choose a folder that holds the data files"):
            with self._telling("The data files were not taken in."):
                found = self._run("Looking for the data files", find_data, study.whole, study.storage, [folder])
                study.take_data(*found)
                if names := sorted(Path(path).name for path in study.storage.absent):
                    dialogs.tell(
                        self._window,
                        f"No file in {folder} has the content of {listing(names)}. A file is known by its SHA-256, "
                        "whatever its name, so one that was edited or saved again does not count.",
                    )

    def reread(self) -> None:
        """The files of every analysis, so that none keeps results of data that have changed."""
        study = self._study
        others = (each for each in study.whole.analyses if each is not study.whole.analysis)
        paths = {path for each in others for path in each.hashes} - set(study.storage.inputs)
        with self._telling("The files were not reread."):
            hashes = self._run("Checking the files", study_tasks.hashes_on_disk, paths) if paths else {}
            study.take_new_files(lambda editor: editor.take_hashes(hashes))

    def verify(self) -> None:
        study = self._study
        commit_typing(self._window)
        if study.path is None or (study.modified and not study.storage.altered):
            question = "Verifying recomputes the saved file, so the study must be saved first."
            if dialogs.choose(self._window, question, "Save") != "Save" or not self.save():
                return
        with self._telling("The study was not verified."), private_folder() as folder:
            arguments = study.path, folder, study.inputs, FIND_THE_DATA
            found = self._run("Verifying", study_tasks.verify, *arguments, in_worker=True)
            lines = [*found.differences[:DIFFERENCES_SHOWN], *found.causes[:1]] or found.notes[:DIFFERENCES_SHOWN]
            more = found.differences or len(found.notes) > DIFFERENCES_SHOWN
            dialogs.tell(
                self._window,
                "\n\n".join([found.verdict, *lines]),
                QMessageBox.Icon.Critical if found.differences else QMessageBox.Icon.Information,
                details=str(found) if more else "",
            )

    def _replace_with(self, study: Study, storage: Storage, origin: Path | None = None, saved: bool = True) -> None:
        earlier = self._study.storage.folder
        self._study.open(study, storage, origin, saved)
        self._window.statusBar().clearMessage()
        self._net.update()
        remove_private_folder(earlier)

    def _unpacking(self, doing: str, task: Callable[..., Any], source: object) -> tuple[Study, Storage]:
        folder = new_private_folder()
        try:
            study, storage = self._run(doing, task, source, folder)
        except (InputError, CancelledError):
            remove_private_folder(folder)
            raise
        return study, storage

    def _save_to(self, target: Path, storage: Storage, patient_data: bool) -> bool:
        with self._telling("The study was not saved."):
            try:
                self._study.mark_saved(*self._write(target, storage, patient_data))
            except SavedElsewhereError as error:
                question = f"{error} Replacing it loses the changes that were made there."
                answer = dialogs.choose(self._window, question, "Save under another name", "Replace it")
                if answer == "Replace it":
                    return self._save_to(target, replace(storage, stamp=None), patient_data)
                return answer != "Cancel" and self.save_as()
            self._net.update()
            remember(target)
            self._say(f"Saved as {target}" if patient_data else f"Saved without patient data as {target}")
            return True
        return False

    def _write(self, target: Path, storage: Storage, patient_data: bool) -> tuple[Study, Storage]:
        commit_typing(self._window)
        impatient: list[bool] = []
        waiting = Waiting(self._window, "Waiting for the results", "Save without them", lambda: impatient.append(True))
        waiting.until(lambda: impatient or not self._study.busy or self._study.jobs.ended)
        study = written = self._study.whole
        disclosure = None
        if not patient_data:
            doing = "Looking for subjects' ids"
            written, disclosure = self._run(doing, study_tasks.ready_to_copy, study, in_worker=True)
        saved = self._run("Saving the study", write_study, written, storage, target, disclosure)
        if saved.left_out:
            dialogs.tell(
                self._window,
                f"The study is saved, but without {listing(saved.left_out)}: changed or gone since it was analysed. "
                "Put it back, or choose File → Reread the files, and save again.",
            )
        return study, saved.storage

    def _target(self, title: str, kinds: str, ending: str) -> Path | None:
        commit_typing(self._window)
        study = self._study
        file = study.path or study.origin or Path(file_name(study.plan.title or "", "ttstudy", "study"))
        stem = file.stem.removesuffix(NO_DATA) if ending == WITH_DATA_ENDING else file.stem
        return dialogs.choose_target(self._window, title, kinds, Path(stem + ending))

    def _run(self, doing: str, task: Callable[..., Any], *arguments: Any, in_worker: bool = False) -> Any:
        return run_waiting(self._window, self._study.jobs, doing, task, *arguments, in_worker=in_worker)

    @contextmanager
    def _telling(self, failure: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            dialogs.tell(self._window, f"{failure}\n\n{error}")
        except CancelledError:
            self._say(failure)

    def _say(self, text: str) -> None:
        self._window.statusBar().showMessage(text, SAID_MS)
