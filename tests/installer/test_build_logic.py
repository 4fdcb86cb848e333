"""The quick parts of making a build. try_builds.py tries the builds themselves."""

import csv
import hashlib
import json
import re
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

from building import libraries, linking, notices, packing, runtime, tools
from support.studies import ROOT


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


def listing(folder):
    return {path.as_posix() for path in packing.files_in(folder)}


def test_unused_files_go_and_what_qt_loads_stays(tmp_path, monkeypatch):
    kept = {
        *("PySide6/__init__.py", "PySide6/QtCore.pyd", "PySide6/Qt6Core.dll", "PySide6/Qt6Gui.dll"),
        *("PySide6/plugins/platforms/qwindows.dll", "scipy/special/_ufuncs.pyd", "reportlab/pdfgen/canvas.py"),
        "numpy-2.dist-info/licenses/numpy/include/LICENSE.txt",
    }
    make(tmp_path, *kept, "PySide6/QtNetwork.pyd", "PySide6/Qt6Network.dll", "PySide6/plugins/tls/qschannel.dll")
    make(tmp_path, "reportlab/fonts/DarkGardenMK.pfb", "scipy/special/tests/a.py", "a-1.dist-info/direct_url.json")
    loads = {"qwindows.dll": ["qt6gui.dll", "user32.dll"], "Qt6Gui.dll": ["qt6core.dll"]}
    monkeypatch.setattr(linking, "needs", lambda binary: loads.get(binary.name, []))
    libraries.leave_out_unused(tmp_path)
    assert listing(tmp_path) == kept
    assert not (tmp_path / "a-1.dist-info").exists()  # an empty folder would outlive the uninstaller


WITHOUT_THE_UNUSED = """
import importlib, pkgutil, sys
from building import libraries, runtime

class LeftOut:
    def find_spec(self, name, *_):
        qt = name.startswith("PySide6.Qt") and name.split(".")[1] not in libraries.QT_MODULES
        if qt or name in libraries.UNUSED_PACKAGES or (name in sys.stdlib_module_names and runtime.is_unused(name)):
            raise ModuleNotFoundError(f"the builds leave out {name}", name=name)

sys.meta_path.insert(0, LeftOut())
for package in map(importlib.import_module, ("testtwice", "testtwice_desktop")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
from testtwice.selftest.command import self_test_command
sys.exit(self_test_command(["--record", sys.argv[1]]))
"""


def test_the_product_needs_nothing_that_the_builds_leave_out(tmp_path):
    command = [sys.executable, "-c", WITHOUT_THE_UNUSED, tmp_path / "record.txt"]
    done = subprocess.run(command, cwd=ROOT / "installer", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert runtime.is_unused("readline.cpython-311-x86_64-linux-gnu.so")


def test_a_library_that_windows_lacks_stops_the_build(tmp_path, monkeypatch):
    make(tmp_path, "a.pyd", "B.dll")
    loads = ["b.dll", "kernel32.dll", "api-ms-win-crt-math-l1-1-0.dll"]
    monkeypatch.setattr(linking, "needs", lambda _: loads)
    linking.check_windows_has_the_rest(tmp_path)
    loads.append("vcomp140.dll")
    with pytest.raises(SystemExit, match=r"needs vcomp140\.dll"):
        linking.check_windows_has_the_rest(tmp_path)


def wheel(site, name, version, *files):
    make(site, f"{name}-{version}.dist-info/METADATA", *files)
    info = site / f"{name}-{version}.dist-info"
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\nLicense-Expression: MPL-2.0\n")
    (info / "RECORD").write_text("".join(f"{file},,\n" for file in (*files, "removed.dll")))


def named_in_the_notices(site):
    wheel(site, "PySide6_Essentials", "6.9.3")
    for name in ("lxml", "cryptography"):
        wheel(site, name, "1", f"{name}-1.dist-info/LICENSE")


def test_the_installed_libraries_and_what_is_compiled_into_them_have_their_notices(tmp_path):
    wanted = {"chardet", "cryptography", "cffi", "pycparser", "lxml", "pikepdf", "pyside6_essentials", "python-docx"}
    site = Path(metadata.distribution("lxml").locate_file(""))
    notices.write_notices([each for each in notices.wheels_in(site) if each.name.lower() in wanted], tmp_path)
    inside_qt = {f"Qt/{name}.txt" for name in ("HarfBuzz", "PCRE2", "ICU")}
    assert {*inside_qt, "chardet/LICENSE", "cffi/LICENSE", "python-docx/LICENSE", "cryptography/CRATES.txt"} < listing(
        tmp_path / "licences"
    )
    readme = (tmp_path / "licences/README.txt").read_text(encoding="utf-8")
    assert f"libiconv, inside lxml, version {metadata.version('lxml')}" in readme
    assert f"OpenSSL, inside cryptography, version {metadata.version('cryptography')}" in readme


def test_each_component_is_listed_with_its_licence_and_qt_gets_the_texts_it_lacks(tmp_path):
    site, build = tmp_path / "site", tmp_path / "build"
    wheel(site, "pikepdf", "10.1", "pikepdf-10.1.dist-info/licenses/third-party/qpdf.txt", "pikepdf.libs/qpdf.dll")
    named_in_the_notices(site)
    notices.write_notices(notices.wheels_in(site), build)
    rows = list(csv.reader((build / "components.csv").read_text().splitlines()))
    assert ["pikepdf", "10.1", "MPL-2.0", "PyPI", "qpdf.dll"] in rows
    assert {"pikepdf/third-party/qpdf.txt", "PySide6_Essentials/LGPL-3.0.txt", "GPL-3.0.txt"} < listing(
        build / "licences"
    )
    assert set(re.findall(r"tag v([\d.]+)", (build / "licences" / "README.txt").read_text())) == {"6.9.3", "10.1"}

    wheel(site, "unlicensed", "1")
    with pytest.raises(SystemExit, match="unlicensed 1 comes with no licence"):
        notices.write_notices(notices.wheels_in(site), tmp_path / "other")


def test_the_crates_inside_a_wheel_are_listed_and_one_with_unknown_terms_stops_the_build(tmp_path):
    site = tmp_path / "site"
    wheel(site, "pikepdf", "10.1", "pikepdf-10.1.dist-info/LICENSE")
    named_in_the_notices(site)
    wheel(
        site, "python-calamine", "1", "python-calamine-1.dist-info/LICENSE", "python-calamine-1.dist-info/sboms/a.json"
    )
    (real,) = [file for file in metadata.files("python-calamine") if file.match("sboms/*.json")]
    (bill := site / "python-calamine-1.dist-info/sboms/a.json").write_bytes(real.read_binary())
    notices.write_notices(notices.wheels_in(site), build := tmp_path / "build")
    rows = {row[0]: row[2:4] for row in csv.reader((build / "components.csv").read_text().splitlines())}
    assert (rows["quick-xml"], "autocfg" in rows) == (["MIT", "inside python-calamine"], False)
    assert "\ncalamine " in (build / "licences/python-calamine/CRATES.txt").read_text(encoding="utf-8")

    crate = {"name": "a", "version": "1", "purl": "pkg:cargo/a@1", "licenses": [{"expression": "MIT AND EUPL-1.2"}]}
    bill.write_text(json.dumps({"components": [crate]}))
    with pytest.raises(SystemExit, match="a, inside python-calamine, is under"):
        notices.write_notices(notices.wheels_in(site), tmp_path / "other")


def test_the_uninstaller_names_each_file_and_removes_inner_folders_first():
    assert packing.removal_script([Path("a/b/$c.py"), Path("d.exe")]).splitlines() == [
        r'Delete "$INSTDIR\a\b\$$c.py"',
        r'Delete "$INSTDIR\d.exe"',
        r'RMDir "$INSTDIR\a\b"',
        r'RMDir "$INSTDIR\a"',
    ]


def test_archives_hold_one_folder_that_anyone_can_read_and_have_a_checksum(tmp_path):
    folder = tmp_path / "TestTwice"
    make(folder, "runtime/a.py", "testtwice")
    (folder / "testtwice").chmod(0o700)
    packing.portable_zip(folder, tmp_path / "a.zip")
    packing.portable_tar(folder, tmp_path / "a.tar.xz")
    packing.write_checksum(tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as zipped, tarfile.open(tmp_path / "a.tar.xz") as tarred:
        assert zipped.namelist() == ["TestTwice/runtime/a.py", "TestTwice/testtwice"]
        assert [(entry.mode, entry.uname) for entry in tarred if entry.isfile()] == [(0o644, ""), (0o755, "")]
    digest = hashlib.sha256((tmp_path / "a.zip").read_bytes()).hexdigest()
    assert (tmp_path / "a.zip.sha256").read_text() == f"{digest}  a.zip\n"


def test_a_lacking_tool_is_named_with_its_package(monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr("shutil.which", lambda name: name != "makensis")
    tools.require(["linux", "windows-zip"])
    with pytest.raises(SystemExit, match=r"apt-get install nsis$"):
        tools.require(["windows-installer"])
