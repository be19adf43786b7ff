"""Writes a DataFrame as CSV that the server reads as the frame's own values."""

from __future__ import annotations

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterator

import pandas as pd

from ._messages import in_seconds
from .v1.trace_pb2 import ReadOptions

CHUNK_ROWS = 20_000
EPOCH = datetime.datetime(1970, 1, 1)
# Under these names a timedelta is the time since the trace began, and not a delay or a TTL.
CLOCK_NAMES = {"time", "timestamp", "ts", "t"}
# The reader trims cells, takes only so many line breaks in one, and skips comments and rows of totals.
# Escaping all that, and the escape itself, keeps different keys different.
FRAGILE = re.compile(r"[\\\x00-\x1f]|\A[ #]| \Z|\AT(?=(?:otal|OTAL)\Z)")

Writer = Callable[[pd.Series], list[str]]


class Table:
    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        """Adjusts options to the CSV."""
        self._rows = len(frame)
        columns = [(str(label), column) for label, column in frame.items()]
        for level, label in enumerate(frame.index.names):
            values = frame.index.get_level_values(level)
            label = "time" if label is None and values.dtype.kind in "mM" else label
            if label is not None and str(label) not in dict(columns):
                columns.append((str(label), pd.Series(values)))
        clocks = {options.columns["time"].lower()} if "time" in options.columns else CLOCK_NAMES
        self._columns = [(column, _writer(column, label.lower() in clocks)) for label, column in columns]
        self._header = [_name(label) for label, _ in columns]
        for role, label in list(options.columns.items()):
            if label in dict(columns):
                options.columns[role] = _name(label)
        options.format = options.format or "csv"

    def pieces(self) -> Iterator[bytes]:
        # With its number, no row can pass for a header, a rule or a blank line, and one column is still a table.
        yield _encode(iter([(*self._header, "row")]))
        for start in range(0, self._rows, CHUNK_ROWS):
            end = min(start + CHUNK_ROWS, self._rows)
            yield _encode(zip(*(write(column.iloc[start:end]) for column, write in self._columns), range(start, end)))


def _encode(rows: Iterator[tuple[object, ...]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")


def _name(label: str) -> str:
    """A header with a number in it would be read as a request."""
    return _cell(f"column {label}" if re.match(r"[-+]?[0-9]|/", label) else label)


def _writer(column: pd.Series, is_clock: bool) -> Writer:
    if is_clock and pd.api.types.infer_dtype(column.dropna().iloc[:1].tolist()).startswith("timedelta"):
        return lambda part: _instants(EPOCH + pd.to_timedelta(part.astype(object)), "us")
    if column.dtype.kind == "M":
        # Bare dates may go with another column's time of day.
        unit = "D" if column.dt.tz is None and column.equals(column.dt.normalize()) else "us"
        return lambda part: _instants(part, unit)
    if column.dtype.kind in "iu" and not column.hasnans:
        return lambda part: list(map(str, part.tolist()))
    return lambda part: ["" if missing else _cell(value) for value, missing in zip(part.astype(object), part.isna())]


def _instants(column: pd.Series, unit: str) -> list[str]:
    if column.dt.tz is not None:
        column = column.dt.tz_convert(None)
    return ["" if text == "NaT" else text for text in column.to_numpy().astype(f"datetime64[{unit}]").astype(str).tolist()]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return FRAGILE.sub(lambda found: f"\\x{ord(found[0]):02x}", value)
    if isinstance(value, float):
        return str(int(value) if value.is_integer() else value)  # a missing value turns whole numbers into floats
    if isinstance(value, bytes):
        return _cell(value.decode(errors="surrogateescape"))
    if isinstance(value, datetime.datetime):
        return (value.astimezone(datetime.timezone.utc) if value.tzinfo else value).isoformat()
    if isinstance(value, datetime.timedelta):
        return in_seconds(value)  # its own unit outranks one in the column's name
    return _cell(str(value))
