"""What the `scenarios` command prints when it ends."""

import sys
from collections.abc import Iterator

import pandas as pd

from calibrate.reporting.wording import count, signed
from calibrate.storage.run import Run
from calibrate.what_if.record import Record
from model.scenarios import BASELINE

_LINE = "{:<38}{:>12}{:>12}{:>10}{:>10}  {}"


def summary(run: Run, table: pd.DataFrame) -> str:
    lines = [line for country, rows in table.groupby("country") for line in _describe(country, rows)]
    lines += ["", *(f"Warning: {warning}" for warning in Record.read(run.folder).warnings)]
    lines.append(f"Files   {run.folder}: report.html, scenarios.csv, scenarios/")
    # A scenario's name may hold letters that the terminal lacks.
    encoding = sys.stdout.encoding or "utf-8"
    return "\n".join(lines).encode(encoding, "backslashreplace").decode(encoding)


def _describe(country: str, rows: pd.DataFrame) -> Iterator[str]:
    heading = f"{country}, means of {rows['replicates'].iloc[0]} runs"
    yield ""
    yield _LINE.format(heading, "infections", "peak hosp.", "lockdown", "deaths", "against baseline (95%)")
    for name, variants in rows.groupby("scenario", sort=False):
        title = variants["title"].iloc[0]
        title = title if name in (title, BASELINE) else f"{name}. {title}"
        if len(variants) > 1:
            yield title
        for row in variants.itertuples():
            label = f"    {row.variant}" if len(variants) > 1 else title
            means = map(count, (row.cases, row.peak_hospitalized, row.lockdown_days, row.deaths))
            change, low, high = map(signed, (row.deaths_diff, row.deaths_diff_low, row.deaths_diff_high))
            yield _LINE.format(label, *means, f"{change} ({low} to {high})" * (name != BASELINE)).rstrip()
