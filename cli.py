"""The command line: the dashboard by default, and the subcommands."""

import argparse
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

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
    parser.add_argument("--port", type=int, default=8050, help="port to listen on (%(default)s)")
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
    return parser


def _serve(options: argparse.Namespace) -> str:
    # Imported here so that the subcommands start without loading Dash.
    from waitress import create_server

    from components.server import create_app

    if not 0 <= options.port <= 65535:
        raise InputError(f"A port is a number from 0 to 65535, not {options.port}.")
    try:
        server = create_server(create_app().server, host=options.host, port=options.port)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot listen on {options.host}:{options.port} ({error}). Try another --port or"
            " --host."
        ) from None
    print(
        f"Quarantine Lab is at http://{options.host}:{options.port} (Ctrl+C stops it)", flush=True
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
