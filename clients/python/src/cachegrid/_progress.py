"""A line of progress on standard error."""

import shutil
import sys
import time

BAR_WIDTH = 24
# A notebook drops output that comes too fast.
REDRAW_SECONDS = 0.1


class Progress:
    """Redraws with a carriage return, which terminals and notebooks both honour."""

    def __init__(self, wanted: bool | None) -> None:
        watched = "ipykernel" in sys.modules or sys.stderr is not None and sys.stderr.isatty()
        self._enabled = watched if wanted is None else wanted
        self._width = 0
        self._next_draw = 0.0

    def show(self, text: str) -> None:
        if self._enabled and time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + REDRAW_SECONDS
            self._draw(text[:shutil.get_terminal_size().columns - 1])

    def show_cells(self, finished: int, cells: int) -> None:
        bar = "#" * (BAR_WIDTH * finished // max(cells, 1))
        self.show(f"Replaying [{bar:-<{BAR_WIDTH}}] {finished:,} of {cells:,} cells")

    def clear(self) -> None:
        if self._width:
            self._draw("")
        self._next_draw = 0.0

    def _draw(self, text: str) -> None:
        print(f"\r{text:{self._width}}", end="" if text else "\r", file=sys.stderr, flush=True)
        self._width = len(text)
