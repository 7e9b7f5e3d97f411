"""What a model offers to act on: its levers and its one-click measures."""

from components.kit import sentences
from models.model import Model
from models.ranges import Range, parameter_range
from models.schema import Measure
from simulation.scenario import Intervention

_MAX_LEVERS = 8


def levers(model: Model) -> list[str]:
    measured = {measure.parameter for measure in model.file.measures}
    own = [name for name in model.parameters if model.group(name) == "lever"]
    return [*own, *(name for name in model.parameters if name in measured - set(own))][:_MAX_LEVERS]


FACTORS = Range(0, 4)


def offered(model: Model) -> tuple[Measure, ...]:
    """The model's own measures or, failing those, one for each lever and for transmission."""
    if model.file.measures:
        return model.file.measures
    levers = [
        n
        for n in model.parameters
        if model.group(n) == "lever" and model.file.parameters[n].unit != "fraction"
    ]
    spread = [n for n in model.parameters if model.group(n) == "transmission"]
    return (
        *(
            Measure(name=f"Double {sentences.in_sentence(model, n)}"[:120], parameter=n, factor=2)
            for n in levers[:3]
        ),
        *(
            Measure(name=f"Halve {sentences.in_sentence(model, n)}"[:120], parameter=n, factor=0.5)
            for n in spread[:1]
        ),
    )


def strength_range(model: Model, measure: Intervention) -> Range:
    if measure.kind == "value":
        return parameter_range(model.file.parameters[measure.parameter])
    return Range(0, 1) if model.group(measure.parameter) == "transmission" else FACTORS
