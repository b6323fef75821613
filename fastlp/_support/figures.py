"""Making and saving matplotlib figures, with no window and no global state."""

from pathlib import Path
from typing import Any

from .errors import InputError, require
from .files import replacing
from .printing import cell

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


def plain(name: str, most: int) -> str:
    """Shortened in the middle, since names often differ only at their ends."""
    text = cell(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def name_bars(axes: Any, names: list[str]) -> None:
    """Of horizontal bars, the first on top. Names are shown as they are, never as TeX."""
    axes.set_yticks(range(len(names)), [plain(name, 29) for name in names], parse_math=False)
    axes.set_ylim(max(len(names), 4) - 0.4, -0.6)


def bars(axes: Any, title: str, values: dict[str, float], labels: list[str]) -> None:
    drawn = axes.barh(
        range(len(values)), list(values.values()), color=[BLUE if v >= 0 else ORANGE for v in values.values()]
    )
    axes.bar_label(drawn, labels, padding=3, fontsize=8, color=GREY)
    name_bars(axes, list(values))
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
