"""The files that chapters write, and those that a reader may supply."""

import os
from pathlib import Path

import pandas as pd
from srlib import InputError
from srlib._core import TABLES, replacing

RESULTS = TABLES / "results"


def refreshing() -> bool:
    """Whether this run is to replace the book's stored results."""
    return os.environ.get("SRLIB_REFRESH") == "1"


def store(
    path: Path,
    table: pd.DataFrame,
    float_format: str | None = None,
    *,
    header: str = "",
    index: bool = True,
) -> None:
    """Write a CSV file whole, or not at all. The ``header`` is its lines of comment."""
    body = table.to_csv(
        index=index, float_format=float_format, lineterminator="\n"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_text(header + body, encoding="utf-8", newline="")


def readers_file(name: str) -> Path | None:
    """A series that is not public, or None if the data folder has no such file."""
    folder = os.environ.get("SRLIB_DATA_DIR")
    if not folder or not (path := Path(folder).expanduser() / name).exists():
        return None
    if refreshing():
        raise InputError(
            f"A refresh would store results from {path} in the book, and readers without that "
            "file could not repeat them. Move it out of the data folder while you refresh."
        )
    return path
