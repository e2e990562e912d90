"""The chapter's scorecards, in a module for each page.

A counted row follows the method as the thesis states it.
"""

from .allee import allee_card, herring_card
from .index import introduction_card
from .prevalence import prevalence_card, prevalence_printed_card
from .productivity import productivity_card, productivity_printed_card
from .slope import cod_card, slope_card

__all__ = [
    "allee_card",
    "cod_card",
    "herring_card",
    "introduction_card",
    "prevalence_card",
    "prevalence_printed_card",
    "productivity_card",
    "productivity_printed_card",
    "slope_card",
]
