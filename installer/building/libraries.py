"""The product and its pinned libraries, less what it does not use."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from building.linking import by_name, reached_from
from building.systems import INSTALLER, ROOT, System
from building.tools import run

UNUSED_PACKAGES = (
    *("numpy.distutils", "numpy._pyinstaller", "pyqtgraph.examples", "pyqtgraph.opengl", "pypdfium2_cli"),
    *("scipy.cluster", "scipy.datasets", "scipy.io", "scipy.misc", "scipy.odr", "scipy.signal"),
    "lxml.isoschematron",  # two of its files have no licence
)
UNUSED_FILES = (
    *("bin", ".lock", "*.whl", "**/tests", "**/conftest.py", "**/include", "lxml/includes"),
    *(f"**/*.{ending}" for ending in ("pyi", "pyx", "pxd", "pxi", "c", "cpp", "h", "lib", "a")),
    "docx/templates/default-docx-template",  # an unpacked copy of default.docx, which is the one that is read
    "reportlab/fonts",  # the report brings its own, and DarkGarden is under the GPL
    *("PIL/_avif.*", "pillow.libs/libavif*", "PIL/_imagingtk.*"),
    # Windows loads one library of each name, so only the runtime's newer copy of Microsoft's C++ runtime may stay.
    *(f"{package}/{name}*.dll" for package in ("PySide6", "shiboken6") for name in ("msvcp", "vc", "concrt")),
    "*.dist-info/direct_url.json",  # it names the folder that the build was made in
    "*.dist-info/uv_*.json",
)
# pyqtgraph imports the two for OpenGL, though nothing is drawn with it.
QT_MODULES = ("QtCore", "QtGui", "QtWidgets", "QtSvg", "QtOpenGL", "QtOpenGLWidgets")
QT_PLUGINS = (
    *("platforms/*qwindows.*", "platforms/*qxcb.*", "platforms/*qwayland-generic.*", "platforms/*qoffscreen.*"),
    *("styles/*", "platformthemes/*", "iconengines/*", "imageformats/*qsvg.*"),
    *("platforminputcontexts/*compose*", "platforminputcontexts/*ibus*"),
    *("wayland-decoration-client/*", "wayland-shell-integration/*xdg-shell.*"),
)


def install_libraries(system: System, site: Path, tools: Path) -> None:
    pins = INSTALLER / "requirements.txt"
    run(
        *(tools / "bin" / "uv", "pip", "install", ROOT, "--target", site, "--link-mode", "copy"),
        *("--python", tools / "bin" / "python", "--python-platform", system.wheel_platform),
        *("--constraints", pins, "--build-constraints", pins, "--refresh-package", "testtwice"),
    )


def leave_out_unused(site: Path) -> None:
    for pattern in (*UNUSED_FILES, *(package.replace(".", "/") for package in UNUSED_PACKAGES)):
        _remove(path for path in site.glob(pattern) if "licenses" not in path.relative_to(site).parts)
    _trim_qt(site / "PySide6")
    # The uninstaller knows only folders that hold a file.
    for folder in sorted((path for path in site.rglob("*") if path.is_dir()), reverse=True):
        if not any(folder.iterdir()):
            folder.rmdir()


def _trim_qt(pyside: Path) -> None:
    """Qt stays as it came: separate shared libraries, which the user can replace."""
    modules = [path for module in QT_MODULES for path in pyside.glob(f"{module}.*")]
    plugins = [path for pattern in QT_PLUGINS for path in pyside.glob(f"**/plugins/{pattern}")]
    libraries = by_name([*pyside.glob("*.dll"), *pyside.glob("*.so.*"), *pyside.glob("Qt/lib/*")])
    kept = {*modules, *plugins, *reached_from([*modules, *plugins], libraries)}
    kept |= {*pyside.glob("*.py"), *pyside.glob("support/*.py")}
    kept |= {folder for path in kept for folder in path.parents}
    _remove(path for path in pyside.rglob("*") if path not in kept)


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
