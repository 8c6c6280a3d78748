"""The `wavefit` command. Each subcommand is one call of the Python API."""

import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import calibrate as api
from calibrate.errors import InputError, RunError

app = typer.Typer(
    help="Calibrate epidemic models to a country's hospital and death counts.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


Country = Annotated[str, Argument(help="ISR, IL or Israel; DEMO is the bundled synthetic country.")]
Folder = Annotated[str, Argument(metavar="RUN_DIR", help="A run folder, or a country for its latest run.")]
Data = Annotated[
    list[Path] | None, Option(help="A data file or folder; repeat to join several.", metavar="PATH")
]
ModelName = Annotated[
    str | None, Option("--model", help="hybrid (default), delay, household, seir, age-sir or FILE.py:NAME.")
]
Scale = Annotated[float | None, Option(help="People per node. [default: 100]")]
Seed = Annotated[int | None, Option(help="Fixes the result. [default: 0]")]
Start = Annotated[str | None, Option(help="First day of the window.", metavar="DATE")]
End = Annotated[str | None, Option(help="Last day of the window.", metavar="DATE")]
Options = Annotated[list[str] | None, Option("--set", help="An option of the model.", metavar="NAME=VALUE")]
Workers = Annotated[int | None, Option(help="Cores to use. [default: all allowed]")]
RayAddress = Annotated[
    str | None, Option(help="Join this Ray cluster. [default: $RAY_ADDRESS]", metavar="ADDRESS")
]
TrackingUri = Annotated[
    str | None, Option(help="An MLflow server or database, or none. [default: runs/mlflow.db]", metavar="URI")
]


@app.command()
def calibrate(
    country: Country,
    data: Data = None,
    model: ModelName = None,
    space: Annotated[str | None, Option(help="country, biology, extended, or FILE.toml.")] = None,
    strategy: Annotated[
        str | None,
        Option(help="random-coordinate, ensemble, random, tpe, cmaes, nelder-mead, bayes, metropolis."),
    ] = None,
    objective: Annotated[str | None, Option(help="smape-pearson, rmse, norms or likelihood.")] = None,
    trials: Annotated[int | None, Option(help="Trials in all. [default: the strategy's]")] = None,
    replicates: Annotated[int | None, Option(help="Simulations per trial. [default: 10]")] = None,
    scale: Scale = None,
    seed: Seed = None,
    start: Start = None,
    end: End = None,
    fit_until: Annotated[str | None, Option(help="Hold out what was observed later.", metavar="DATE")] = None,
    options: Options = None,
    config: Annotated[
        Path | None, Option(help="Settings in TOML; flags override it.", metavar="FILE")
    ] = None,
    out: Annotated[Path | None, Option(help="The run folder. [default: under runs/]", metavar="DIR")] = None,
    workers: Workers = None,
    ray_address: RayAddress = None,
    tracking_uri: TrackingUri = None,
) -> None:
    """Fit a model to COUNTRY, or to several (ISR,GBR). The same command again resumes."""
    settings: dict[str, Any] = locals() | {"options": _pairs(options), "data": data or None}
    runs = api.calibrate_each(settings.pop("country"), progress=True, **settings)
    from calibrate.summary import exclusion_advice, summary

    print(summary(runs, tracking_uri))
    if excluded := [run for run in runs if not run.passed]:
        _fail("\n".join(map(exclusion_advice, excluded)), 3)


@app.command()
def simulate(
    country: Country,
    params: Annotated[str, Option(help="A JSON file such as best.json, or: published.", metavar="FILE")],
    out: Annotated[Path, Option(help="Where series.csv and score.json go.", metavar="DIR")],
    data: Data = None,
    model: ModelName = None,
    replicates: Annotated[int, Option(help="Simulations to average.")] = 100,
    scale: Scale = None,
    seed: Seed = None,
    start: Start = None,
    end: End = None,
    options: Options = None,
) -> None:
    """Run one parameter set and score it."""
    settings: dict[str, Any] = locals() | {"options": _pairs(options)}
    result = api.simulate(**settings)
    from calibrate.summary import score_line

    print(f"Data from {result.source}\n{score_line(result.score)}\nWrote series.csv and score.json to {out}")


@app.command()
def data(country: Country, data: Data = None) -> None:
    """Print the cleaned daily table as CSV, and the repairs on stderr."""
    found = api.load_data(country, data or ())
    print(
        f"{found.name} ({found.code}): data from {found.source}", *found.repairs, sep="\n  ", file=sys.stderr
    )
    print(found.table.assign(population=found.population).to_csv(lineterminator="\n"), end="")


@app.command()
def export(run: Folder, top: Annotated[int, Option(help="How many sets.", metavar="K")] = 1) -> None:
    """Print the best parameter sets as a JSON list."""
    print(json.dumps(api.export(run, top), indent=2))


@app.command()
def scenarios(
    run: Folder,
    only: Annotated[str | None, Option(help="Such as 1,3. [default: all eleven]", metavar="LIST")] = None,
    file: Annotated[
        Path | None, Option("--file", help="Your own scenarios, in TOML.", metavar="FILE")
    ] = None,
    replicates: Annotated[int | None, Option(help="Simulations per variant. [default: 30]")] = None,
    workers: Workers = None,
    ray_address: RayAddress = None,
    tracking_uri: TrackingUri = None,
) -> None:
    """Ask "what if" of a finished calibration."""
    given = {name: value for name, value in locals().items() if value is not None}
    found = api.open_run(given.pop("run"))
    table = api.scenarios(found, progress=True, **given)
    from calibrate.what_if.summary import summary

    print(summary(found, table))


@app.command()
def report(run: Folder) -> None:
    """Write report.html and fit.png anew."""
    print(api.report(run))


@app.command()
def ui(
    port: Annotated[int | None, Option(help="[default: 5000, or any free one]")] = None,
    tracking_uri: TrackingUri = None,
) -> None:
    """Compare trials in MLflow's UI, served on loopback."""
    with api.ui(port, tracking_uri) as link:
        print(f"Open {link}\nCtrl-C stops the server.", flush=True)
        signal.pause()


def _pairs(options: list[str] | None) -> dict[str, str] | None:
    if bad := [option for option in options or [] if "=" not in option]:
        raise InputError(f"--set {bad[0]} must be written NAME=VALUE.")
    pairs = (option.split("=", 1) for option in options or [])
    return {name.strip(): value.strip() for name, value in pairs} or None


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt)
    try:
        app(prog_name="wavefit")
    except InputError as error:
        _fail(f"Error: {error}", 2)
    except RunError as error:
        _fail(f"Error: {error}", 1)
    except SystemExit as stop:
        if stop.code == 130 and "calibrate" in sys.argv[1:2]:
            _fail("Interrupted. Finished trials are kept: the same command resumes.", 130)
        raise
