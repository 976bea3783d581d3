"""Results as Markdown, and progress on standard error."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    markdown: str
    missed: list[str]


@dataclass(frozen=True)
class Row:
    cells: list[str]
    # None for a figure that has no target.
    met: bool | None = None


def section(title: str, introduction: str, heads: list[str], rows: list[Row]) -> Section:
    """A table whose last column says whether each row met its target."""
    verdicts = {True: "yes", False: "**no**", None: ""}
    lines = [[*heads, "Met"], *([*row.cells, verdicts[row.met]] for row in rows)]
    table = [f"| {' | '.join(cells)} |" for cells in lines]
    table.insert(1, "|---" * len(lines[0]) + "|")
    missed = [f"{title}: {row.cells[0]}" for row in rows if row.met is False]
    return Section("\n".join([f"### {title}", "", introduction, "", *table]), missed)


def note(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr, flush=True)
