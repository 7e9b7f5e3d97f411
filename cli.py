"""The command line: the dashboard by default, and the subcommands."""

import argparse
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from models import library
from models.errors import InputError
from models.numerals import parse_number
from simulation import service


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # Windows would otherwise choke on Greek letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")
    options = _parser().parse_args(arguments)
    try:
        sys.stdout.write(options.command(options))
        sys.stdout.flush()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, `head` say, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Quarantine Lab. With no command, serves the dashboard."
    )
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (%(default)s)")
    parser.add_argument("--port", type=int, help="port to listen on (8050)")
    parser.set_defaults(command=_serve)
    commands = parser.add_subparsers(title="commands")
    scenario = argparse.ArgumentParser(add_help=False)
    scenario.add_argument("scenario", help="a scenario file, or - for standard input")

    run = commands.add_parser("run", parents=[scenario], help="R0, equilibria, series and outcomes")
    run.add_argument("--times", help="days to report, as 10,20.5 (every whole day)")
    run.add_argument("--format", type=str.lower, choices=["json", "csv"], default="json")
    run.set_defaults(command=_run)

    bifurcate = commands.add_parser(
        "bifurcate", parents=[scenario], help="equilibria along a parameter"
    )
    bifurcate.add_argument("--parameter", required=True)
    bifurcate.add_argument("--from", dest="low", required=True, metavar="VALUE")
    bifurcate.add_argument("--to", dest="high", required=True, metavar="VALUE")
    bifurcate.set_defaults(command=_bifurcate)

    sensitivity = commands.add_parser(
        "sensitivity", parents=[scenario], help="the sensitivity indices of R0"
    )
    sensitivity.set_defaults(
        command=lambda options: _json(service.sensitivity_result(_scenario(options.scenario)))
    )

    sbml = commands.add_parser("sbml", parents=[scenario], help="the scenario as SBML Level 3")
    sbml.set_defaults(command=lambda options: service.to_sbml(_scenario(options.scenario)))

    check = commands.add_parser("check", help="the papers' printed claims, recomputed")
    check.add_argument("model", nargs="*", help="model ids (all)")
    check.add_argument("--format", type=str.lower, choices=["text", "json"], default="text")
    check.set_defaults(command=_check)
    _add_data_commands(commands, scenario)
    return parser


def _add_data_commands(commands: Any, scenario: argparse.ArgumentParser) -> None:
    table = argparse.ArgumentParser(add_help=False)
    table.add_argument("file", help="CSV, TSV, text or .xlsx")
    table.add_argument("--value", action="append", metavar="COLUMN")
    table.add_argument("--where", action="append", default=[], metavar="COLUMN=TEXT")
    table.add_argument("--date", default="", metavar="COLUMN")
    table.add_argument("--sum", dest="add_up", action="store_true", help="add up rows of one date")
    table.add_argument("--order", default="", choices=list(service.DATE_ORDERS))
    table.add_argument("--decimal", default="", choices=service.DECIMAL_MARKS)
    table.add_argument("--sheet", default="")
    table.add_argument("--from", dest="first", default="", metavar="DATE")
    table.add_argument("--to", dest="last", default="", metavar="DATE")
    commands.add_parser(
        "data", parents=[table], help="a series from a table, as read"
    ).set_defaults(command=_data)

    fit = commands.add_parser("fit", parents=[scenario, table], help="fit a scenario to data")
    fit.add_argument(
        "--observe",
        action="append",
        required=True,
        help="for each --value: a compartment, or as new-deaths",
    )
    fit.add_argument(
        "--free",
        required=True,
        help="as beta,I,intervention-1,reporting-fraction; bounds as beta=0.1:5",
    )
    fit.add_argument(
        "--loss",
        type=str.lower,
        default="squares",
        choices=["squares", "poisson", "negative-binomial"],
    )
    fit.add_argument("--day-zero", default="", metavar="DATE", help="(the first row)")
    fit.add_argument("--starts", type=int, default=5, choices=range(1, 51), metavar="1..50")
    fit.add_argument("--seed", type=int, default=1)
    fit.set_defaults(command=_fit)


def _readings(options: argparse.Namespace) -> list[service.Reading]:
    where = [condition.partition("=") for condition in options.where]
    if not all(equals for _, equals, _ in where):
        raise InputError("Write --where as COLUMN=TEXT.")
    values = options.value or [""]
    words = [*values, options.date, *(word for condition in where for word in condition)]
    layout = service.Layout(
        service.read_sheet(_read(options.file, service.MAX_DATA_BYTES), options.sheet, words)
    )
    choices = {
        name: getattr(options, name)
        for name in ("date", "add_up", "order", "decimal", "first", "last")
    }
    choices["where"] = [(column, text) for column, _, text in where]
    try:
        readings = [
            service.read_series(layout, service.Choices.read(choices | {"value": value}))
            for value in values
        ]
    except InputError as error:
        flag = {"add_up": "--where or --sum"} | {
            name: f"--{name}" for name in ("order", "decimal", "date", "value")
        }
        raise InputError(
            f"{error} ({flag[error.name]})" if error.name in flag else str(error)
        ) from None
    for note in (note for reading in readings for note in reading.notes):
        print(f"Note: {note}", file=sys.stderr)
    return readings


def _data(options: argparse.Namespace) -> str:
    if len(options.value or ()) > 1:
        raise InputError("Give one --value.")
    return service.reading_csv(_readings(options)[0])


def _fit(options: argparse.Namespace) -> str:
    scenario, readings = _scenario(options.scenario), _readings(options)
    if len(readings) != len(options.observe):
        raise InputError("Give one --observe for each --value.")
    dated = readings[0].dated
    zero = (
        service.time_of(options.day_zero, dated)
        if options.day_zero
        else min(r.times[0] for r in readings)
    )
    series = [
        service.Series.of_reading(
            replace(reading, times=reading.times - zero, dated=False),
            word,
            *service.observed(scenario.model, word),
        )
        for reading, word in zip(readings, options.observe, strict=True)
    ]
    free = []
    for item in options.free.split(","):
        key, _, bounds = item.partition("=")
        low, high = (parse_number(end) if end else None for end in bounds.partition(":")[::2])
        free.append(service.chosen(scenario, key.strip().replace("-", " "), low, high))
    return _json(
        service.fit_result(
            service.fit(
                scenario, series, free, options.loss, starts=options.starts, seed=abs(options.seed)
            )
        )
    )


def _serve(options: argparse.Namespace) -> str:
    # Imported here so that the subcommands start without loading Dash.
    from waitress import create_server

    from components.crowd import THREADS
    from components.server import create_app
    from components.settings import settings

    options.port = settings().port if options.port is None else options.port
    if not 0 <= options.port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {options.port}.")
    try:
        server = create_server(
            create_app().server, host=options.host, port=options.port, threads=THREADS
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot listen on {options.host}:{options.port} ({error}). Try another --port or"
            " --host."
        ) from None
    print(
        f"Quarantine Lab is at http://{options.host}:{options.port}{settings().prefix} (Ctrl+C"
        " stops it)",
        flush=True,
    )
    server.run()
    return ""


def _run(options: argparse.Namespace) -> str:
    times = None
    if options.times is not None:
        times = [parse_number(day) for day in re.split("[,;]", options.times)]
    result = service.run_result(_scenario(options.scenario), times)
    if options.format == "json":
        return _json(result)
    series = result["series"]
    return service.to_csv([["day", *series], *zip(result["time"], *series.values(), strict=True)])


def _bifurcate(options: argparse.Namespace) -> str:
    low, high = parse_number(options.low), parse_number(options.high)
    return _json(
        service.bifurcation_result(_scenario(options.scenario), options.parameter, low, high)
    )


def _check(options: argparse.Namespace) -> str:
    models = map(library.by_id, options.model or library.catalog())
    claims = [claim for model in models for claim in service.check_result(model)]
    if options.format == "json":
        return _json(claims)
    lines = []
    for claim in claims:
        lines += [f"{claim['model']}: {claim['claim']} [{claim['status']}]", f"  {claim['reason']}"]
        for check in claim["checks"]:
            printed = (
                "" if check["printed"] is None else f"printed {service.spelled(check['printed'])}, "
            )
            lines.append(
                f"  - {check['label']}: {printed}computed {service.spelled(check['computed'])}"
            )
        lines.append("")
    return "\n".join(lines)


def _scenario(path: str) -> service.Scenario:
    return service.scenario_from(service.read_json(_read(path, service.MAX_BYTES)))


def _read(path: str, limit: int) -> bytes:
    """One byte past `limit` at most, which is enough for the reader to refuse the file."""
    if path == "-":
        return sys.stdin.buffer.read(limit + 1)
    try:
        with Path(path).open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _json(result: object) -> str:
    return json.dumps(result, allow_nan=False) + "\n"
