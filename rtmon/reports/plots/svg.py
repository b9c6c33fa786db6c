"""Matplotlib figures as small inline SVG, in one style, with the same bytes on every run."""

import io
import re
import threading
import warnings
import zlib
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

_Arguments = ParamSpec("_Arguments")

INK, MUTED, FAINT = "#1c2530", "#5c6875", "#c9d0d8"
BLUE, ORANGE = "#1f6fb2", "#d9692b"
COLOURS = (BLUE, ORANGE, "#1b9e77", "#a05cb5", "#c9a100", "#56b4e9", "#8c564b", "#5c6875")
SEQUENTIAL = LinearSegmentedColormap.from_list("rtmon", ["#f7fafd", "#8fbde0", BLUE, "#0b3158"])
DIVERGING = LinearSegmentedColormap.from_list(
    "rtmon-signed", ["#124a7d", "#6aa7d6", "#f8f8f6", "#f0a068", "#a53c0c"]
)

FULL, HALF = 9.6, 4.6
"""Widths in inches: of the page's column, and of a figure that stands beside another."""

_STYLE = {
    "text.parse_math": False,  # a label may hold dollar signs
    "svg.fonttype": "none",
    "svg.hashsalt": "rtmon",
    "font.size": 9.5,
    "text.color": INK,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.facecolor": "none",
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e9edf1",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.markersize": 5,
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DRAWING = threading.RLock()  # Matplotlib's style is global
_DECIMALS = re.compile(r"-?\d+\.\d{2,}")


def canvas(width: float, height: float) -> Figure:
    """An empty figure, in inches. It belongs to no window, and needs no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def plot(width: float, height: float, **labels: object) -> tuple[Figure, Axes]:
    """A figure with one pair of axes, on which ``labels`` (``xlabel``, ``ylim``...) are set."""
    figure = canvas(width, height)
    return figure, figure.add_subplot(**labels)


def panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """``count`` axes across the page, in rows that are ``height`` inches high."""
    rows = -(-count // columns)
    figure = canvas(FULL, rows * height)
    figure.set_layout_engine("constrained", h_pad=0.08)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def short(text: str, most: int = 24) -> str:
    """``text`` on one line, cut in the middle if it would crowd a figure."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def drawn(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Markup]:
    """Decorator: build a figure in the reports' style, and return it as SVG markup."""

    @wraps(draw)
    def inlined(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Markup:
        text = io.StringIO()
        with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw it
            draw(*arguments, **options).savefig(text, format="svg", transparent=True, dpi=72)
        return _compact(text.getvalue())

    return inlined


def _compact(svg: str) -> Markup:
    """Minify SVG: drop its date and spare digits, and state each repeated style once."""
    root = ElementTree.fromstring(_NOT_XML.sub("\ufffd", svg))
    styles: dict[str, str] = {}
    for element in root.iter():
        element.tag, element.tail = element.tag.rpartition("}")[2], None
        element[:] = [child for child in element if not child.tag.endswith(("metadata", "style"))]
        attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
        if element.tag in ("g", "image"):
            attributes.pop("id", None)
        if element.tag not in ("text", "tspan"):
            element.text = None
        for name in attributes.keys() & {"d", "x", "y"}:
            rounded = _DECIMALS.sub(lambda found: f"{float(found[0]):.1f}", attributes[name])
            attributes[name] = " ".join(rounded.split())
        if attributes.get("transform", "").startswith("rotate(-0 "):
            del attributes["transform"]
        if style := attributes.pop("style", None):
            style = re.sub(r"font-family:[^;]*;?", "", style)
            attributes["class"] = styles.setdefault(style, f"s{zlib.crc32(style.encode()):x}")
        element.attrib = attributes
    sheet = ElementTree.SubElement(root, "style")
    sheet.text = "".join(f".{name}{{{style}}}" for style, name in styles.items())
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img"}
    return Markup(ElementTree.tostring(root, encoding="unicode"))
