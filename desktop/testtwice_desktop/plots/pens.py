"""An exhibit's styles in Qt's terms."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen

from testtwice.exhibits.shapes import STYLES, Line, Role, Rule
from testtwice_desktop.widgets.labels import is_dark

SYMBOLS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "t1"}


def colour(role: Role, opacity: int = 255) -> QColor:
    shade = QColor(STYLES[role].on_dark if is_dark() else STYLES[role].on_light)
    shade.setAlpha(opacity)
    return shade


def tint(role: Role) -> QColor:
    return colour(role, opacity=42)


def pen(mark: Line | Rule, extra_width: float = 0) -> QPen:
    style = STYLES[mark.role]
    result = QPen(colour(mark.role), style.width + extra_width)
    result.setCosmetic(True)
    result.setCapStyle(Qt.PenCapStyle.FlatCap)
    if style.dashes and not (isinstance(mark, Line) and mark.solid):
        result.setDashPattern(list(style.dashes))
    return result
