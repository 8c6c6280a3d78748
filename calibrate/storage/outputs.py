"""Saves figures, and the results that a model adds of its own."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from calibrate.storage.folder import read_stored, write_stored
from calibrate.storage.tables import write_table
from data.files import write_atomically
from model.declarations import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTPUTS = "outputs"
_INDEX = "index.json"


def png(figure: "Figure") -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def write_outputs(place: Path, outputs: Sequence[Output]) -> None:
    if not outputs:
        return
    folder = place / OUTPUTS
    folder.mkdir(exist_ok=True)
    for output in outputs:
        write_table(folder / f"{output.name}.csv", output.table)
        if output.figure:
            write_atomically(folder / f"{output.name}.png", png(output.figure))
    index = [{"name": item.name, "title": item.title, "caption": item.caption} for item in outputs]
    write_stored(folder / _INDEX, {"outputs": index})


def listed_outputs(place: Path) -> list[dict[str, str]]:
    """Each output's name, title and caption."""
    index = place / OUTPUTS / _INDEX
    return read_stored(index)["outputs"] if index.exists() else []
