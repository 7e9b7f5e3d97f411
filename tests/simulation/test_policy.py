"""A plan's figures against a case-by-case simulation, and the epidemic model that takes them on."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from models import library
from models.errors import InputError
from simulation import service
from simulation.policy import disease as files
from simulation.policy.answer import answer_to
from simulation.policy.branching import Outbreak
from simulation.policy.choices import lengths, single_changes
from simulation.policy.handover import MODEL, epidemic
from simulation.policy.plan import Plan
from simulation.scenario import Scenario

DISEASES = list(files.built_in())
STRONG = {"isolate": 0.9, "trace": 0.9, "comply": 0.9, "isolation_delay": 0.5, "tracing_delay": 1}


def plan(disease="covid-19", **policy):
    return Plan.read({"disease": disease, "policy": policy})


def usual(disease, **policy):
    return plan(disease, release_day=files.by_id(disease).disease.usual_quarantine, **policy)


def children(plan, entries, random):
    """One generation, person by person: each child's parent, and its age on entering quarantine."""
    disease, policy, n = plan.disease, plan.policy, len(entries)
    score = random.normal(size=n)
    isolated = disease.incubation.at_score(score) + policy.isolation_delay
    detected = (random.random(n) >= disease.never_ill) & (random.random(n) < policy.isolate)
    positive = (entries <= (policy.test_day or 0)) & (random.random(n) < plan.sensitivity)
    counts = random.poisson(random.gamma(disease.k, disease.r0 / disease.k, n))
    parent = np.repeat(np.arange(n), counts)
    rho = disease.correlation
    age = disease.generation.at_score(
        rho * score[parent] + np.sqrt(1 - rho**2) * random.normal(size=len(parent))
    )
    confined = (age >= entries[parent]) & ((age < policy.release_day) | positive[parent])
    happens = ~confined & ~(detected[parent] & (age >= isolated[parent]))
    parent, age = parent[happens], age[happens]
    entry = isolated[parent] + policy.tracing_delay - age
    found = detected[parent] & (random.random(len(age)) < policy.trace * policy.comply)
    return parent, np.where(found & (entry < policy.release_day), entry, np.inf)


SIMULATED = [
    plan(),
    plan(release_day=7, test_day=6),
    plan(release_day=5, test_day=3, test_sensitivity=0.9, **STRONG),
    plan(trace=1, comply=1, isolate=1, isolation_delay=0, tracing_delay=0),
    usual("measles"),
    usual("ebola", isolate=0.3),
    usual("flu", **STRONG),
]


@pytest.mark.parametrize("plan", SIMULATED)
def test_r_is_the_growth_of_a_simulated_outbreak(plan):
    random, size = np.random.default_rng(1), 300_000
    # R does not depend on the dispersion, and even spreading makes the estimate sharp.
    even, entries, ratios = plan.with_disease(k=1e6), np.full(size, np.inf), []
    for _ in range(11):
        entries = children(even, entries, random)[1]
        ratios.append(len(entries) / size)
        entries = random.choice(entries, size)
    outbreak = Outbreak(plan)
    assert np.mean(ratios[5:]) == pytest.approx(outbreak.r, rel=0.004)
    assert np.isfinite(entries).mean() == pytest.approx(outbreak.confined.share, abs=0.005)


@pytest.mark.parametrize("plan", [*SIMULATED[:2], usual("smallpox"), usual("flu")])
def test_the_chance_of_dying_out_is_that_of_simulated_chains(plan):
    random, chains = np.random.default_rng(2), 20_000
    chain, entries, survived = np.arange(chains), np.full(chains, np.inf), 0
    while len(chain):
        parent, entries = children(plan, entries, random)
        chain = chain[parent]
        large = np.bincount(chain, minlength=chains) > 150
        survived += large.sum()
        chain, entries = chain[~large[chain]], entries[~large[chain]]
    assert stats.binomtest(int(survived), chains, 1 - Outbreak(plan).dies_out).pvalue > 0.001


@pytest.mark.parametrize(
    ("disease", "unannounced", "isolation", "r", "strong", "without", "under", "healthy"),
    [
        ("covid-19", 0.58, 2.075, 1.692, 0.994, 0.441, 0.631, 5.6),
        ("omicron", 0.83, 4.047, 3.813, 2.835, 0.040, 0.046, 10.1),
        ("sars", 0.05, 0.862, 0.765, 0.352, 0.257, 1, 11.9),
        ("flu", 0.42, 1.438, 1.395, 0.941, 0.058, 0.220, 37.0),
        ("ebola", 0.02, 0.399, 0.367, 0.169, 0.494, 1, 24.1),
        ("measles", 0.20, 7.241, 5.533, 2.344, 0.015, 0.089, 1.3),
        ("smallpox", 0.03, 1.837, 1.697, 0.829, 0.010, 0.640, 6.6),
        ("mpox", 0.14, 0.986, 0.818, 0.368, 0.043, 1, 11.5),
    ],
)
def test_each_disease_against_a_second_implementation(
    disease, unannounced, isolation, r, strong, without, under, healthy
):
    found = answer_to(usual(disease).to_data())
    assert found.unannounced == pytest.approx(unannounced, abs=0.006)
    assert (found.r_isolation, found.r, Outbreak(usual(disease, **STRONG)).r) == pytest.approx(
        (isolation, r, strong), rel=0.002, abs=0.001
    )
    assert (found.dies_out_without, found.dies_out) == pytest.approx((without, under), abs=0.002)
    assert found.healthy_per_prevented == pytest.approx(healthy, rel=0.01, abs=0.05)


shares = st.integers(0, 20).map(lambda n: n / 20)


@st.composite
def plans(draw):
    release = draw(st.integers(0, 45))
    policy = {name: draw(shares) for name in ("isolate", "trace", "comply")}
    policy |= {name: draw(st.integers(0, 12)) / 2 for name in ("isolation_delay", "tracing_delay")}
    if draw(st.booleans()):
        policy |= {"test_day": draw(st.integers(0, release)), "test_sensitivity": draw(shares)}
    return plan(draw(st.sampled_from(DISEASES)), release_day=release, **policy)


@settings(max_examples=60)
@given(plans())
def test_more_of_any_measure_never_raises_r(plan):
    outbreak = Outbreak(plan)
    assert 0 <= outbreak.r <= outbreak.r_isolation + 1e-9 <= plan.disease.r0 + 2e-9
    assert Outbreak(plan.without_test()).r >= outbreak.r - 1e-3
    assert Outbreak(plan.with_policy(release_day=60)).r <= outbreak.r + 1e-3
    assert all(np.isfinite(v) for v in vars(answer_to(plan.to_data())).values() if v)


@settings(max_examples=60)
@given(plans())
def test_the_epidemic_model_has_the_plans_r(plan):
    r0 = service.run_result(epidemic(plan), [0])["r0"]
    assert r0 == pytest.approx(Outbreak(plan).r, rel=0.02)


@pytest.mark.parametrize("disease", DISEASES)
def test_the_preset_is_the_usual_plan_handed_over(disease):
    handed, model = epidemic(usual(disease)), library.by_id(MODEL)
    preset = next(p for p in model.presets if p.name == files.by_id(disease).name)
    assert Scenario.of(model, preset).parameters == pytest.approx(handed.parameters, rel=1e-3)


@pytest.mark.parametrize(
    ("lever", "field", "value"),
    [("D", "release_day", 6), ("c", "trace", 0.9), ("a", "comply", 0.4)],
)
def test_the_models_levers_follow_the_plans(lever, field, value):
    moved = service.run_result(epidemic(plan()).changed({lever: value}), [0])["r0"]
    assert moved == pytest.approx(Outbreak(plan(**{field: value})).r, rel=0.02)


@pytest.mark.parametrize("disease", DISEASES)
def test_the_curve_of_lengths_passes_through_each_plan(disease):
    tested = usual(disease, test_day=0, test_sensitivity=0.7)
    tested = tested.with_policy(test_day=tested.policy.release_day - 1)
    found = lengths(Outbreak(tested))
    for at in (8, 16, 30):
        day = found.days[at]
        one = tested.with_policy(release_day=day, test_day=max(day - 1, 0))
        assert found.with_test[at] == pytest.approx(Outbreak(one).r, rel=0.004)
        assert found.without_test[at] == pytest.approx(Outbreak(one.without_test()).r, rel=0.004)


def test_for_covid_speed_beats_length():
    changes = single_changes(Outbreak(plan()))
    assert (changes[0].field, changes[0].r) == ("isolation_delay", pytest.approx(1.393, abs=0.003))
    assert lengths(Outbreak(plan())).long_enough == 10


@pytest.mark.parametrize(
    ("data", "named"),
    [
        ({"policy": {"release_day": 7, "test_day": 8}}, "test_day"),
        ({"policy": {"trace": 1.2}}, "trace"),
        ({"policy": {"comply": -0.1}}, "comply"),
        ({"policy": {"tracing_delay": "soon"}}, "tracing_delay"),
        ({"policy": {"contacts_infected": 0}}, "contacts_infected"),
        ({"policy": {"realease_day": 7}}, "release_day"),
        ({"policy": {"test_sensitivity": 0.7}}, "test_day"),
        ({"disease": "sars", "policy": {"test_day": 5}}, "test_sensitivity"),
        ({"disease": "ebloa"}, "ebola"),
        ({"disease": {"correlation": 1}}, "correlation"),
        ({"disease": {"incubation": {"mean": 5}}}, "sd"),
        ({"disease": {"generation": {"family": "normal", "mean": 5, "sd": 1}}}, "family"),
        ({"imports": 2.5}, "imports"),
        ({"version": 2}, "version"),
    ],
)
def test_impossible_input_is_refused_by_name(data, named):
    with pytest.raises(InputError, match=named):
        answer_to(data)


def test_a_disease_spelled_out_in_part_says_what_was_filled_in():
    assert "“k” is not given" in " ".join(answer_to({"disease": {"r0": 3}}).notes)


def test_a_plan_survives_being_written_out():
    first = plan("Ebola", release_day=21).with_disease(r0=2)
    assert Plan.read(json.loads(json.dumps(first.to_data()))) == first


def test_an_admins_disease_is_offered_and_one_without_a_source_is_named(tmp_path, monkeypatch):
    shutil.copy(files.FOLDER / "mpox.toml", tmp_path / "Lassa.toml")
    text = (files.FOLDER / "sars.toml").read_text("utf-8")
    (tmp_path / "bare.toml").write_text(text.replace("source =", "# ", 1), "utf-8")
    monkeypatch.setenv(files.EXTRA_DISEASES, str(tmp_path))
    files.extra.cache_clear()
    try:
        assert Outbreak(plan("lassa")).r == Outbreak(plan("mpox")).r
        [complaint] = files.extra()[1]
        assert "bare.toml" in complaint
        assert "source" in complaint
    finally:
        files.extra.cache_clear()
