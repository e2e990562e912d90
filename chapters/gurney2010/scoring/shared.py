"""What the pages' scorecards share."""

from srlib.book import Scorecard
from srlib.chapters.common.scoring import because

CHANGED = because(
    "unexplained",
    "Where we differ, and why",
    "With the page's own settings it matches.",
)


def new_card(part: str, page: str) -> Scorecard:
    return Scorecard("gurney2010", part, f"gurney2010/{page}.ipynb")
