"""Each build in dist/, tried as a new user would. It takes minutes, so it runs only when named: see docs/install.md."""

import json
import shutil
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

import docx
import pandas as pd
import pyreadstat
import pytest
import xlwt

import testtwice
from building import packing
from support.machines import Linux, Wine, wait_for
from support.studies import ROOT, pdf_text
from testtwice_resources import EXAMPLE_PLAN, FOLDER, MANUAL

SCREENSHOTS = ROOT / "build" / "screenshots"


@pytest.fixture
def home():
    """Not pytest's own folder, which only its owner may enter."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def download(ending, machine):
    (build,) = (ROOT / "dist").glob(f"*{ending}")
    subprocess.run(["sha256sum", "--check", "--quiet", f"{build.name}.sha256"], cwd=build.parent, check=True)
    return Path(shutil.copy(build, machine.documents))


def example_in_other_formats(folder):
    """Its trial as an old Excel workbook and its controls as a SAS transport file, to try those readers' libraries."""
    trial, external = (pd.read_csv(EXAMPLE_PLAN.with_name(f"simulated_{name}.csv")) for name in ("trial", "external"))
    book = xlwt.Workbook()
    sheet = book.add_sheet("Trial")
    for row, values in enumerate([trial.columns, *trial.astype(object).fillna("").to_numpy()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(folder / "simulated_trial.xls")
    pyreadstat.write_xport(external, folder / "simulated_external.xpt")
    text = EXAMPLE_PLAN.read_text("utf-8").replace("trial.csv", "trial.xls").replace("external.csv", "external.xpt")
    (folder / "plan.toml").write_text(text, "utf-8")
    return folder / "plan.toml"


def example_in_a_code_page(folder):
    """Its treated arm is found only if chardet's models came along."""
    for name in ("plan.toml", "simulated_trial.csv", "simulated_external.csv"):
        text = EXAMPLE_PLAN.with_name(name).read_text("utf-8").replace("New insulin", "Новый инсулин")
        (folder / name).write_text(text, "cp1251" if name.endswith(".csv") else "utf-8")
    return folder / "plan.toml"


def use_the_commands(machine, command, folder):
    def run(*arguments):
        return machine.run(*machine.program(command, *arguments))

    record, results, report = (machine.documents / name for name in ("record.txt", "results.json", "réport 1.pdf"))
    run("self-test", "--record", record)
    assert "passed" in record.read_text("utf-8").lower()
    run("run", example_in_other_formats(machine.documents), "--json", results, "--pdf", report)
    expected = testtwice.run(testtwice.load_plan(EXAMPLE_PLAN))
    assert json.loads(results.read_bytes())["combined"]["p_value"] == pytest.approx(expected.combined.p_value, rel=1e-9)
    assert "below 0.245 points" in pdf_text(report)
    run("run", example_in_a_code_page(machine.documents), "--docx", word := report.with_suffix(".docx"))
    assert "below 0.245 points" in " ".join(docx.Document(word).element.body.xpath(".//w:t/text()"))
    assert "agrees" in run("verify", Path(shutil.copy(ROOT / "tests/frozen/format_1.ttstudy", machine.documents)))
    check_the_contents(folder)


def check_the_contents(folder):
    (carried,) = folder.glob("runtime/**/site-packages/testtwice_resources")
    for ours, theirs in (*((FOLDER / name, name) for name in ("example", "fonts", "icons")), (MANUAL, "manual")):
        assert packing.files_in(carried / theirs) == packing.files_in(ours)
    for plugin in ("iconengines/*qsvgicon.*", "imageformats/*qsvg.*"):
        assert list(folder.rglob(plugin)), "the icons would be blank"
    for licence in (
        "LGPL-3.0.txt",
        *(f"{library}/*LICENSE*" for library in ("xlrd", "python-docx", "lxml", "pillow", "chardet")),
        "testtwice/**/Inter-LICENSE.txt",
        "testtwice/**/lucide/LICENSE.txt",
    ):
        assert list((folder / "licences").glob(licence)), licence
    assert not [*folder.rglob("*DarkGarden*"), *folder.rglob("*Schtrn*")], "these may not be shipped"


def run_every_example(machine, command, folder):
    for plan in EXAMPLE_PLAN.parent.glob("*.toml"):
        report, results = (machine.documents / f"{plan.stem}.{ending}" for ending in ("pdf", "json"))
        shipped = next(folder.rglob(f"example/{plan.name}"))
        machine.run(*machine.program(command, "run", shipped, "--json", results, "--pdf", report))
        found, expected = json.loads(results.read_bytes()), testtwice.run(testtwice.load_plan(plan))
        assert found["verdict"] == expected.verdict
        assert found["borrowing"]["p_value"] == pytest.approx(expected.borrowing.p_value, rel=1e-6)
        assert "TestTwice" in pdf_text(report)


def use_the_window(machine, build, *command):
    """By keyboard: the example, its report, and its study. It leaves screenshots, for a person to look at."""
    machine.start(*command)
    wait_for("the window", lambda: machine.window("TestTwice$"))
    machine.photograph(SCREENSHOTS / f"{build}-start.png")
    wait_for(
        "the example",
        lambda: machine.window("Simulated example"),
        lambda: (machine.command("alt+h", "o"), time.sleep(8)),
    )
    report, study = machine.documents / "from the window.pdf", machine.documents / "my review.ttstudy"
    machine.save_as("ctrl+e", "Export the report", report)
    assert "below 0.245 points" in pdf_text(report)
    machine.save_as("ctrl+s", "Save the study", study)
    machine.photograph(SCREENSHOTS / f"{build}-example.png")
    machine.command("F1")
    wait_for("the manual", lambda: machine.window("manual"))
    machine.photograph(SCREENSHOTS / f"{build}-manual.png")
    machine.press("Escape")
    close(machine)
    return study


def close(machine):
    wait_for("the window to close", lambda: not machine.window("TestTwice$"), lambda: machine.command("ctrl+q"))
    time.sleep(3)


def test_the_linux_build(home):
    with Linux(home) as machine:
        machine.run("tar", "-xf", download("linux-x64.tar.xz", machine), "-C", machine.documents)
        folder = machine.documents / "TestTwice"
        use_the_commands(machine, folder / "testtwice", folder)
        machine.run(folder / "testtwice", "verify", use_the_window(machine, "linux", folder / "testtwice"))
        run_every_example(machine, folder / "testtwice", folder)


def test_the_windows_zip(home):
    with Wine(home) as machine:
        with zipfile.ZipFile(download("windows-x64.zip", machine)) as archive:
            archive.extractall(machine.documents)
        folder = machine.documents / "TestTwice"
        use_the_commands(machine, folder / "testtwice.com", folder)
        use_the_window(machine, "zip", *machine.program(folder / "TestTwice.exe"))
        run_every_example(machine, folder / "testtwice.com", folder)


WHAT_IT_LEAVES_TO_OTHERS = """
import ctypes, sys
started = []
sys.addaudithook(lambda event, arguments: event == "subprocess.Popen" and started.append(arguments))
import testtwice_desktop, pandas, pypdfium2
folder = ctypes.create_unicode_buffer(999)
ctypes.windll.kernel32.GetDllDirectoryW(999, folder)
print([folder.value, started], flush=True)
import time; time.sleep(60)
"""


def test_windows_starts_no_program_passes_on_no_folder_and_tells_why_it_cannot_install(home):
    with Wine(home) as machine:
        with zipfile.ZipFile(download("windows-x64.zip", machine)) as archive:
            archive.extractall(machine.drive)
        folder, small, setup = machine.drive / "TestTwice", home / "small" / "TestTwice", home / "install-it.exe"
        (small / "runtime").mkdir(parents=True)
        shutil.copy(folder / "runtime" / "python311.dll", small / "runtime")
        packing.windows_installer(small, setup)
        install = machine.program(setup, "/S", f"/D={machine.spelt(folder)}")

        (library := folder / "runtime" / "python311.dll").chmod(0o444)
        machine.run(*install, exits=(4,))
        library.chmod(0o666)
        # With this last argument, the launcher is plain Python.
        program = machine.program(folder / "testtwice.com", "-c", WHAT_IT_LEAVES_TO_OTHERS, "--multiprocessing-fork")
        assert machine.start(*program).stdout.readline().strip() == "['', []]"
        machine.run(*install, exits=(3,))


def test_the_windows_installer(home):
    kind = r"HKCU\Software\Classes\.ttstudy"
    with Wine(home) as machine:
        folder = machine.drive / "Mes programmes" / "TestTwice é"
        # The installer takes its folder last and unquoted, so each word is an argument.
        machine.run(*machine.program(download("setup.exe", machine), "/S", *f"/D={machine.spelt(folder)}".split()))
        (shortcut,) = machine.drive.glob("users/*/**/Start Menu/Programs/TestTwice.lnk")
        use_the_commands(machine, folder / "testtwice.com", folder)
        study = use_the_window(machine, "installer", "wine", "start", machine.spelt(shortcut))
        machine.merge_classes(".ttstudy", "TestTwice.Study")
        machine.start("wine", "start", machine.spelt(study))  # as a double click does
        wait_for("the study", lambda: machine.window("my review"))
        close(machine)
        kept = Path(shutil.copy(study, folder))
        assert machine.registered(kind)
        machine.run(*machine.program(folder / "Uninstall TestTwice.exe", "/S"))
        wait_for("the uninstaller", lambda: not machine.registered(kind))
        assert (list(folder.rglob("*")), shortcut.exists()) == ([kept], False)
