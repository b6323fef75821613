"""Making and saving matplotlib figures, with no window and no global state."""

from pathlib import Path
from typing import Any

from .errors import InputError, require
from .files import replacing

BLUE, ORANGE, GREY = "#3b75af", "#d9822b", "#555555"


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")


def image_format(path: Path) -> str:
    known = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    suffix = path.suffix[1:].lower() or "png"
    if suffix not in known:
        raise InputError(f"cannot plot to {path}: the name must end in .png, .svg, .pdf or another image format")
    return suffix


def save(figure: Any, path: Path) -> None:
    kind = image_format(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=130)


def bars(axes: Any, title: str, values: dict[str, float], labels: list[str]) -> None:
    """Horizontal bars, the first on top. Names are shown as they are, never as TeX."""
    drawn = axes.barh(
        range(len(values)), list(values.values()), color=[BLUE if v >= 0 else ORANGE for v in values.values()]
    )
    axes.bar_label(drawn, labels, padding=3, fontsize=8, color=GREY)
    axes.set_yticks(
        range(len(values)), [name if len(name) < 30 else name[:28] + "…" for name in values], parse_math=False
    )
    axes.set_ylim(max(len(values), 4) - 0.4, -0.6)
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
