"""Coverage-guided fuzzing: `python -m tests.fuzz model|rate|link|equations|sbml [SECONDS]`.

An input that fails is saved in tests/fuzz/found/, where the tests replay it from then on.
"""

import json
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["models", "simulation", "components", "tomllib"]):
    import components.page  # noqa: F401  # declares the view options
    from components.state.workspace import Workspace
    from tests import own_models
    from tests.fuzz.targets import TARGETS
    from tests.simulation.importing.test_equations import PAPERS, SPELLINGS
    from tests.simulation.importing.test_sbml import event, sbml

name, seconds = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 60
seeds = {
    "equations": [text.encode() for text in (*PAPERS.values(), *SPELLINGS)],
    "sbml": [sbml(events=event("gt", 20, "beta", 0.1)).encode()],
    "model": [text.encode() for text in own_models.ALL.values() if len(text) < 1500],
    "rate": [bytes([0, 4, 15, 0, 15, 1, 17, 3]), bytes([200, 27, 1, 23, 25, 8, 13, 1, 21, 21])],
    "link": [
        json.dumps(Workspace.default().to_data()).encode(),
        (Path(__file__).parents[1] / "data/released/scenario-v1.json").read_bytes(),
    ],
}
with tempfile.TemporaryDirectory() as corpus:
    for number, seed in enumerate(seeds[name]):
        (Path(corpus) / str(number)).write_bytes(seed)
    found = Path(__file__).parent / "found" / f"{name}-"
    options = [
        f"-max_total_time={seconds}",
        f"-artifact_prefix={found}",
        "-timeout=20",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], corpus, *options], TARGETS[name])
    atheris.Fuzz()
