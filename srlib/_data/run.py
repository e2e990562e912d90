"""A run table: each calendar year's escapement, harvest and ages."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srlib._core import Array, Result, listing

from .pairing import incomplete, pair
from .stock import Stock


class Run(Result):
    """The fish that came back in each calendar year. Made by `read_run`. NaN is missing.

    Attributes
    ----------
    years
        Every year from the first to the last.
    escapement, harvest
        The fish that spawned, and those that were caught.
    escapement_cv, harvest_cv
        Their coefficients of variation.
    ages
        The total ages at return, ascending.
    age_counts
        The fish sampled, with a row for each year and a column for each age. Shares are scaled to
        an assumed number of samples.
    unit
        Of the escapement and the harvest.
    name, source, credit, omitted, unused
        As in `Stock`.
    """

    years: NDArray[np.int64]
    escapement: Array
    harvest: Array
    escapement_cv: Array
    harvest_cv: Array
    ages: tuple[int, ...]
    age_counts: Array
    unit: str = ""
    name: str = ""
    source: str = ""
    credit: str = ""
    omitted: tuple[tuple[str, str], ...] = ()
    unused: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.years)

    def broods(self) -> pd.DataFrame:
        """The brood table: for each spawning year, its returns at each age."""
        shares = self.age_counts / self.age_counts.sum(axis=1, keepdims=True)
        total = (self.escapement + self.harvest)[:, None]
        returns = pd.DataFrame(np.where(total == 0, 0, total * shares), self.years, self.ages)
        table = pd.DataFrame({age: returns[age].shift(-age) for age in self.ages})
        return table.rename_axis(index="year", columns="age")

    def stock(self) -> Stock:
        """Spawners and recruits by brood year. An incomplete brood is left out, and listed."""
        broods = self.broods()
        spawners = pd.Series(self.escapement, self.years)
        recruits = broods.sum(axis=1, skipna=False)
        why = incomplete(broods, "no return at age")
        about = {key: vars(self)[key] for key in ("name", "source", "credit", "omitted", "unused")}
        about |= {"spawner_unit": self.unit, "recruit_unit": self.unit}
        return pair(spawners, recruits, 0, why=why, spr0=1, **about)

    def to_frame(self) -> pd.DataFrame:
        """One row for each year, as `read_run` takes it."""
        names = ("escapement", "harvest", "escapement_cv", "harvest_cv")
        columns = {"year": self.years, **{name: getattr(self, name) for name in names}}
        ages = {f"age {age}": self.age_counts[:, i] for i, age in enumerate(self.ages)}
        return pd.DataFrame(columns | ages)

    def _display(self) -> tuple[list[str], None]:
        first, last = self.years[[0, -1]]
        title = f"{self.name or 'Run'}: years {first}-{last}, ages {listing(self.ages)}"
        sampled = self.age_counts[:, 0]
        series = {"escapement": self.escapement, "harvest": self.harvest, "ages": sampled}
        notes = {f"No {name}": listing(self.years[np.isnan(v)], 12) for name, v in series.items()}
        notes["Omitted"] = listing(f"{place} ({why})" for place, why in self.omitted)
        notes |= {"Columns not used": listing(self.unused, 12), "Credit": self.credit}
        return [title, *(f"{label}: {text}" for label, text in notes.items() if text)], None
