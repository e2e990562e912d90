"""The chapter's four scorecards, in a module for each page."""

from .extinction import extinction_card
from .index import girnock_card, rivers_card
from .populations import populations_card

__all__ = [
    "extinction_card",
    "girnock_card",
    "populations_card",
    "rivers_card",
]
