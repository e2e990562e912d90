"""Reading a table of a stock's life by age."""

from typing import Any

import numpy as np
import pandas as pd

from srlib._core import InputError, listing
from srlib._data.checks import refuse

from . import cells
from .table import Table

_NEEDED = ("age", "weight", "maturity", "mortality", "selectivity")
_DEFAULTS = {"landed": 1.0, "discards": 0.0, "f_before": 0.0, "m_before": 0.0}


def read_at_age(source: Any, sheet: Any, decimal: Any) -> tuple[pd.DataFrame, list[str]]:
    """Every column of `srlib.per_recruit` by age, and what of the source was not used."""
    wanted = dict.fromkeys([*_NEEDED, "catch_weight", *_DEFAULTS]) | {"year": False}
    table = Table(source, wanted, sheet)
    if absent := [role for role in _NEEDED if role not in table.used]:
        raise InputError(
            f"The table has no column of {listing(absent)}. It needs {listing(_NEEDED)}, under "
            f"those titles, and has {listing(map(repr, table.header), 20)}."
        )
    given = table.column(table.used["age"]).values()
    ages = [cells.year(str(cell).rstrip("+")) for cell in given]
    if None in ages or len(ages) < 2 or np.any(np.diff(np.sort(np.array(ages))) != 1):
        remedy = "Give two or more whole ages, each once and with no gap."
        raise InputError(f"The ages are {listing(given, 30)}. {remedy}")
    values = table.values([role for role in table.used if role != "age"], decimal)
    values = values.set_axis(pd.Index(ages, name="age")).sort_index()
    life = pd.DataFrame({"catch_weight": values["weight"], **_DEFAULTS, **values})
    shares = life[["maturity", "landed", "f_before", "m_before"]]
    for bad, problem in [(life.isna(), "missing"), (shares > 1, "above 1, and must be a share,")]:
        for title in bad:
            refuse(f"{title} is {problem} at age", life.index[bad[title]], "Correct it.")
    kept = life["selectivity"] * life["landed"]
    life["selectivity"] += life.pop("discards")
    life["landed"] = (kept / life["selectivity"]).fillna(1.0)
    landings = kept * life["catch_weight"]
    for nothing, problem in [
        (landings, "The selectivity is zero at every age that has a landed weight"),
        (life["weight"] * life["maturity"], "No age is both mature and of some weight"),
        (life["mortality"].iloc[-1:], "With no mortality, the plus group would live for ever"),
    ]:
        if not nothing.any():
            raise InputError(f"{problem}. Correct the table.")
    return life, [*table.unused, *(f"{place} ({why})" for place, why in table.omitted)]
