"""Where models come from: the catalogue, or the text of a model file."""

from functools import cache, lru_cache
from pathlib import Path

from models.documents import decode
from models.errors import unknown
from models.model import Model

CATALOG = Path(__file__).parent / "catalog"


@cache
def catalog() -> dict[str, Model]:
    """Every built-in model by id, the default first."""
    found = [Model(decode(path.read_bytes()), path.stem) for path in CATALOG.glob("*.toml")]
    found.sort(key=lambda model: (model.file.order, model.file.name))
    return {str(model.id): model for model in found}


def by_id(id: str) -> Model:
    model = catalog().get(id.strip().lower())
    if model is None:
        raise unknown("model", id, catalog())
    return model


@lru_cache(maxsize=16)
def from_source(text: str) -> Model:
    return Model(text)
