"""A comparison of tempo trackers as one HTML page, with its plots inside it."""

import base64
import io
from html import escape

from matplotlib.figure import Figure

from bbcut.analysis.follow.statistics import TOLERANCE_BPM
from bbcut.tools.tracker_comparison import Comparison

_CLOSE_BPM = 4
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 56rem; margin: 2rem auto;
       padding: 0 1rem }
h1 { font-size: 1.4rem; overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: right }
th[scope=row] { text-align: left; font-weight: normal; padding-left: 0 }
img { width: 100%; margin-top: 1.5rem }
"""


def report_html(comparison: Comparison) -> str:
    title = escape(f"Tempo of {comparison.source}")
    facts = f"{comparison.seconds:.1f} seconds at {comparison.rate} Hz"
    facts += f", low-passed at {comparison.low_pass_hz:g} Hz." if comparison.low_pass_hz else "."
    if comparison.expected_bpm:
        facts += (
            f" The expected tempo is {comparison.expected_bpm:g} bpm. An error is that minus the reading, so below zero"
            " means too fast. The response time runs from the first sound to the first reading within 1 bpm."
        )
    headings, *rows = comparison.table()
    lines = ["<tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>"]
    lines += [
        f'<tr><th scope="row">{heading}</th>' + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"
        for heading, *cells in rows
    ]
    picture = io.BytesIO()
    plot(comparison).savefig(picture, format="png", dpi=150, metadata={"Software": None})
    table = "\n".join(lines)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>{facts}</p>
<table>
{table}
</table>
<img alt="Each tracker's tempo over time, the same in close-up, and its confidence"
     src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">
</body>
</html>
"""


def plot(comparison: Comparison) -> Figure:
    """Every reading, a close-up round the expected tempo (or else the first tracker's median), and the confidences."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    whole, close, confidence = figure.subplots(3, sharex=True, height_ratios=(3, 3, 1.5))
    for order, (name, readings) in enumerate(comparison.readings.items()):
        seconds = [reading.seconds for reading in readings]
        for axes, field in ((whole, "bpm"), (close, "bpm"), (confidence, "confidence")):
            values = [getattr(reading, field) for reading in readings]
            axes.step(seconds, values, where="post", label=name, linewidth=1.2 if order else 2.2, zorder=9 - order)
    centre = comparison.expected_bpm or comparison.statistics(next(iter(comparison.readings)))["median_bpm"]
    if centre:
        close.set_ylim(centre - _CLOSE_BPM, centre + _CLOSE_BPM)
    if expected := comparison.expected_bpm:
        whole.axhline(expected, color="0.3", linestyle=":", label="expected")
        close.axhspan(expected - TOLERANCE_BPM, expected + TOLERANCE_BPM, color="0.92")
    whole.set(ylabel="tempo, bpm")
    close.set(ylabel="close-up, bpm")
    confidence.set(ylabel="confidence", xlabel="seconds", xlim=(0, max(comparison.seconds, 1)), ylim=(0, 1.05))
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure
