"""Where models come from: the catalogue, an admin's folder, or the text of a model file."""

import re
from functools import cache, lru_cache
from pathlib import Path

from models import folders
from models.documents import decode
from models.errors import InputError, unknown
from models.lines import located
from models.model import Model
from models.runtime.time_limits import interruptible

CATALOG = Path(__file__).parent / "catalog"
EXTRA_MODELS = "QUARANTINE_LAB_MODELS"
DERIVATION_SECONDS = 4.0


@cache
def built_in() -> dict[str, Model]:
    """By id, the default first."""
    found = [Model(decode(path.read_bytes()), path.stem) for path in CATALOG.glob("*.toml")]
    found.sort(key=lambda model: (model.file.order, model.file.name))
    return {str(model.id): model for model in found}


@cache
def extra() -> tuple[dict[str, Model], list[str]]:
    """The models in the admin's folder, and a sentence on each file there that did not load."""
    return folders.load(EXTRA_MODELS, _derived, _as_id, built_in())


def _as_id(name: str) -> str:
    return name.strip().lower()


def catalog() -> dict[str, Model]:
    return built_in() | extra()[0]


def by_id(id: str) -> Model:
    model = catalog().get(_as_id(id))
    if model is None:
        raise unknown("model", id, catalog())
    return model


@lru_cache(maxsize=16)
def from_source(text: str) -> Model:
    return _derived(text, None)


def _derived(text: str, id: str | None) -> Model:
    """All symbolic work on a model that is not ours is done here, against the clock."""
    try:
        with interruptible(DERIVATION_SECONDS):
            model = Model(text, id)
            model.derive()
    except InputError as error:
        raise located(error, text) from None
    return model


def as_template(model: Model) -> str:
    """A built-in model as the start of one's own: without what speaks of its paper."""
    if model.id not in built_in():
        return model.text
    blocks = re.split(r"(?m)^(?=\[)", model.text)
    kept = "".join(
        b
        for b in blocks
        if not b.startswith("[")
        or re.match(r"\[+(compartments|parameters|definitions|flows|measures)", b)
    )
    kept = re.sub(r"(?m)^(order|note|assumed) = .*\n", "", kept)
    return re.sub(r'(?m)^name = "', 'name = "My version: ', kept, count=1).rstrip() + "\n"
