"""The live display on a terminal. Elsewhere nothing is drawn, and rich is not even imported."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from veridic.cli.common import say
from veridic.observer import Observer
from veridic.verdicts import relative_gap

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

    from veridic_solver.core.scaffold import Scaffold
    from veridic_solver.optimise.incumbent import Incumbent


class Display(Observer):
    def __init__(self) -> None:
        self.incumbent: Incumbent | None = None
        self._scaffold: Scaffold | None = None
        self._live: Live | None = None
        self._stage = "read"
        self.began = time.monotonic()
        self._share: float | None = None
        self._cubes: dict[str, str] = {}
        self._split_at: float | None = None

    @contextmanager
    def shown(self) -> Iterator["Display"]:
        if not sys.stderr.isatty():
            yield self
            return
        from rich.console import Console
        from rich.live import Live

        live = Live(
            console=Console(stderr=True),
            get_renderable=self._render,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        try:
            with live as self._live:
                yield self
        finally:
            self._live = None

    def say(self, text: str) -> None:
        live = self._live if sys.stdout.isatty() else None
        if live is not None:
            live.stop()
        say(text)
        if live is not None:
            live.start(refresh=True)

    def on_search(self, incumbent: "Incumbent", scaffold: "Scaffold | None") -> None:
        self.incumbent, self._scaffold, self._stage = incumbent, scaffold, "solve"

    def on_cubes(self, done: int, left: int, share: float) -> None:
        now = time.monotonic()
        self._split_at = self._split_at or now
        self._cubes = {"cubes": f"{done}/{done + left}"}
        if share > 0:
            self._cubes["left"] = f"about {(now - self._split_at) * (1 - share) / share:.0f} s"

    def stage(self, name: str) -> Callable[[float], None]:
        self._stage, self._share = name, None
        if self._live is not None:
            self._live.refresh()
        return self._advance

    def _advance(self, share: float) -> None:
        self._share = share

    def _render(self) -> "RenderableType":
        from rich.filesize import decimal
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        row, found = Table.grid(padding=(0, 2)), self.incumbent
        if self._stage == "solve" and found is not None:
            gap = relative_gap(found.objective(), found.bound())
            figures = {
                "time": f"{time.monotonic() - self.began:.0f} s",
                "objective": found.model.stated(found.objective()),
                "bound": found.model.stated_bound(found.bound()),
                "gap": None if gap is None else f"{gap:.2%}",
                "conflicts": f"{found.search.database.conflicts:,}",
                "proof": self._scaffold and decimal(self._scaffold.size()),
                **self._cubes,
            }
            row.add_row(*(f"{name} [bold]{x}[/]" for name, x in figures.items() if x is not None))
        else:
            share = self._share or 0.0
            bar = ProgressBar(1.0, share, width=40, pulse=self._share is None)
            row.add_row(self._stage, bar, "" if self._share is None else f"{share:.0%}")
        return row
