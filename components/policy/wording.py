"""A plan and its answer, in plain sentences."""

from components.kit import wording
from simulation.policy.answer import Answer
from simulation.policy.choices import Change
from simulation.policy.plan import Plan

LIMITS = (
    "This is for teaching, and is not public-health guidance. It follows the start of an outbreak,"
    " when nobody is immune. It leaves out households, leaky confinement, the tracers’ capacity,"
    " limits on how far back they look, and tracing from a positive test."
)


def share(value: float) -> str:
    tenths = round(10.0 * value, 9)
    if tenths.is_integer():
        return {0: "none", 10: "all"}.get(int(tenths), f"{tenths:.0f} in 10")
    return wording.percent(value)


def days(value: float) -> str:
    return f"{wording.figure(value)} day{'' if value == 1 else 's'}"


def sentences(plan: Plan) -> dict[str, str]:
    policy, cases = plan.policy, int(plan.imports)
    isolating = (
        f"{days(policy.isolation_delay)} after symptoms"
        if policy.isolation_delay
        else "at the first symptom"
    )
    tracing = f"{days(policy.tracing_delay)} later" if policy.tracing_delay else "at once"
    texts = {
        "isolation": f"{share(policy.isolate)} of the ill isolate, {isolating}.",
        "tracing": f"{share(policy.trace)} of their contacts are found, {tracing}.",
        "quarantine": f"{share(policy.comply)} of those stay in, until day"
        f" {wording.figure(policy.release_day)} after exposure.",
        "test": "they leave without a test."
        if policy.test_day is None
        else f"a test on day {wording.figure(policy.test_day)} finds"
        f" {share(round(plan.sensitivity, 2))} of the infected, who stay on.",
        "setting": f"{cases:,} {'case arrives' if cases == 1 else 'cases arrive'}."
        f" Of the contacts found, {share(policy.contacts_infected)} are infected.",
    }
    return {name: text[0].upper() + text[1:] for name, text in texts.items()}


def verdict(found: Answer) -> tuple[str, str, str]:
    """The tone, the headline and the sentence."""
    r0 = wording.r0(found.r0)
    if found.r0 <= 1:
        return "fades", "It dies out by itself", f"Even with no measures, R₀ is only {r0}."
    if found.r >= 1:
        sentence = f"Each case still infects more than one other. With no measures, R is {r0}."
        return "spreads", "This does not stop it", sentence
    cause = "Isolation alone would do so" if found.r_isolation < 1 else "Isolation alone would not"
    return (
        "fades",
        "This stops it",
        f"Each case infects fewer than one other, down from {r0}. {cause}.",
    )


def change(step: Change) -> str:
    after = step.after
    return {
        "isolate": f"{share(min(after, 1))} of the ill isolating",
        "trace": f"finding {share(min(after, 1))} of the contacts",
        "comply": f"{share(min(after, 1))} of contacts staying in",
        "isolation_delay": f"isolating {days((step.before or 0) - after)} sooner",
        "tracing_delay": f"tracing {days((step.before or 0) - after)} sooner",
        "release_day": "one more day of quarantine",
        "test_day": f"a test on day {wording.figure(after)}",
    }[step.field]


def short_name(plan: Plan) -> str:
    test = "" if plan.policy.test_day is None else " and a test"
    return f"{plan.disease_name}, {days(plan.policy.release_day)}{test}"
