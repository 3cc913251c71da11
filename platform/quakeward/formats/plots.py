"""Pictures of results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from quakeward.formats.export import replacing
from quakeward.formats.table import Row

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
_JAPANESE_FONTS = {"Noto Sans CJK JP", "IPAexGothic", "IPAGothic", "Hiragino Sans", "Yu Gothic", "Meiryo"}
_MOST_PANELS = 12


@contextmanager
def picture(path: Path, title: str, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that is saved on leaving. Names in it are plain text, never formulas."""
    fonts = sorted(_JAPANESE_FONTS & set(font_manager.get_font_names()))
    style: Any = {
        "text.parse_math": False,
        "font.family": ["DejaVu Sans", *fonts],
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
        "legend.frameon": False,
    }
    with matplotlib.rc_context(style):
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(title)
        yield figure
        with replacing(path) as draft:
            figure.savefig(draft, dpi=130, format=path.suffix[1:] or "png")


def damage_bars(rows: Sequence[Row], series: dict[str, str], title: str, path: Path) -> None:
    """One panel per district, with a bar per state for each of `series` (column: legend)."""
    districts = list(dict.fromkeys(row["district"] for row in rows))[-_MOST_PANELS:]
    across = min(len(districts), 4)
    down = -(-len(districts) // across)
    with picture(path, title, (max(2.8 * across, 6), 0.8 + 3 * down)) as figure:
        panels = figure.subplots(down, across, sharey=True, squeeze=False)
        for panel, district in zip(panels.flat, districts, strict=False):
            own = [row for row in rows if row["district"] == district]
            width = 0.8 / len(series)
            for number, (column, legend) in enumerate(series.items()):
                heights = [np.nan if row.get(column) is None else row[column] for row in own]
                at = np.arange(len(own)) + (number + 0.5) * width - 0.4
                panel.bar_label(panel.bar(at, heights, width, label=legend), fmt=lambda x: f"{100 * x:.1f}", fontsize=7)
            panel.set_xticks(range(len(own)), [row["state"] for row in own])
            panel.set(title=district or "Whole city", xlabel="damage state")
            panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        for panel in panels.flat[len(districts) :]:
            panel.set_visible(False)
        figure.supylabel("buildings at or above the state", fontsize=10)
        if len(series) > 1:
            panels[0, across - 1].legend()
