"""What the fuzzer feeds. Any exception but `InputError` is a fault."""

import base64
import zlib
from contextlib import suppress

from components.state.links import from_link
from models import folders, library
from models.errors import InputError
from models.formulas.notation import Latex
from models.runtime.time_limits import time_limit
from simulation import service
from simulation.importing.sources import import_model
from tests.support import sir


def model_file(data):
    with suppress(InputError), time_limit(1):
        model = library.from_source(folders.read_text(data))
        list(map(Latex(model), model.written_rates))
        scenario = service.Scenario.of(model).changed(days=5)
        service.run_result(scenario)
        service.scipy_script(scenario)


def rate(data):
    """Bytes pick tokens, so that most inputs get past the parser and reach the derivation."""
    tokens = [
        "S",
        "I",
        "R",
        "N",
        "beta",
        "gamma",
        "0",
        "1",
        "2",
        "0.5",
        "9",
        "1e300",
        "1e-300",
        "+",
        "-",
        "*",
        "*",
        "/",
        "^",
        "(",
        "(",
        ")",
        ")",
        ",",
        "exp(",
        "log(",
        "sqrt(",
        "min(",
        "max(",
        *("t", "pi", "cos(", "mod(", "if(", "piecewise(", "<", ">=", "and", "or"),
    ]
    text = " ".join(tokens[byte % len(tokens)] for byte in data[1:])
    model_file(sir(**{"infection" if data[:1] < b"\x80" else "recovery": text}).encode())


def link(data):
    """Both as typed and properly packed, so that the checksum does not hide what lies behind it."""
    for fragment in (
        data.decode("latin-1"),
        "v1." + base64.urlsafe_b64encode(zlib.compress(data)).decode(),
    ):
        with suppress(InputError):
            from_link(fragment)


def imported(data):
    with suppress(InputError), time_limit(2):
        service.run_result(import_model(data).scenario.changed(days=5))


TARGETS = {"equations": imported, "sbml": imported, "model": model_file, "rate": rate, "link": link}
