"""Files that ship with the product."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parent
EXAMPLE_PLAN = FOLDER / "example" / "plan.toml"
PAPER_PLAN = EXAMPLE_PLAN.with_name("paper.toml")
EXAMPLES = {
    "A change from baseline": EXAMPLE_PLAN,
    "A binary response": EXAMPLE_PLAN.with_name("binary.toml"),
    "A time to event": EXAMPLE_PLAN.with_name("time_to_event.toml"),
    "A hazard ratio": EXAMPLE_PLAN.with_name("hazard_ratio.toml"),
    "Lines of therapy and late entry": EXAMPLE_PLAN.with_name("registry.toml"),
    "An odds ratio": EXAMPLE_PLAN.with_name("odds_ratio.toml"),
    "A risk ratio": EXAMPLE_PLAN.with_name("risk_ratio.toml"),
    "A rate ratio": EXAMPLE_PLAN.with_name("rate_ratio.toml"),
    "Repeated measures": EXAMPLE_PLAN.with_name("repeated.toml"),
    "A single arm, with weighting": EXAMPLE_PLAN.with_name("single_arm.toml"),
}
# A wheel carries a copy of docs/; a clone has the folder itself.
MANUAL = FOLDER / "manual" if (FOLDER / "manual").is_dir() else FOLDER.parents[1] / "docs"
FONTS = FOLDER / "fonts"
ICONS = FOLDER / "icons" / "lucide"
ICON = FOLDER / "icons" / "testtwice.svg"
