"""Files that ship with the product."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent
EXAMPLE_PLAN = FOLDER / "example" / "plan.toml"
FONTS = FOLDER / "fonts"
ICON = FOLDER / "icons" / "testtwice.svg"
