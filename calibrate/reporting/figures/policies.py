"""The policy timeline: a strip per measure, as tall as the measure was strict."""

import pandas as pd
from matplotlib.axes import Axes

from data.columns import POLICIES, STRINGENCY
from model import Model

_LABELS = {
    "school_closing": "Schools",
    "workplace_closing": "Work",
    "stay_home_restrictions": "Stay home",
    "internal_movement_restrictions": "Movement",
    "international_movement_restrictions": "Borders",
    "testing_policy": "Testing",
    "contact_tracing": "Tracing",
    STRINGENCY: "Stringency",
}
_NATIONAL, _PARTIAL = "#8892A0", "#D0D5DC"


def strictness(model: Model) -> pd.DataFrame:
    """Each recorded measure as a share of its highest level; negative where it held in part of the place."""
    table = model.country.table.ffill().reindex(model.dates)
    shares = {name: table[name] / highest for name, highest in POLICIES.items() if name in table}
    if STRINGENCY in table:
        shares[STRINGENCY] = table[STRINGENCY].abs() / 100
    return pd.DataFrame(shares, index=model.dates).dropna(axis=1, how="all").fillna(0).clip(-1, 1)


def draw_policies(axes: Axes, shares: pd.DataFrame, narrow: bool) -> None:
    for row, name in enumerate(reversed(shares.columns)):
        for colour, height in ((_NATIONAL, shares[name]), (_PARTIAL, -shares[name])):
            top = row + 0.82 * height.clip(lower=0)
            axes.fill_between(shares.index, row, top, step="mid", color=colour, linewidth=0)
    labels = [_LABELS.get(name, name) for name in reversed(shares.columns)]
    axes.set_yticks([row + 0.4 for row in range(len(labels))], labels, fontsize=8.5)
    axes.set_ylim(-0.15, len(labels))
    axes.tick_params(axis="y", length=0)
    axes.grid(visible=False)
    axes.spines["left"].set_visible(False)
    axes.set_title("Policies")
    key = "taller is stricter" + ("; pale: regional" if (shares < 0).any(axis=None) else "")
    axes.set_title(key if narrow else f"as recorded; {key}", loc="right", fontsize=9, fontweight="normal")
