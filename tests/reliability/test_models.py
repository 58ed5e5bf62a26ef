import math
import random
from xml.etree import ElementTree

import numpy as np
import pytest

from gbe.errors import UserError
from gbe.reliability.model_tables import station_table, typed_budget_table
from gbe.reliability.passage import Passage, Repairable
from gbe.reliability.plots import passage_plot, readiness_plot
from gbe.reliability.quantities import cut_share, parse_hours, parse_rate, parse_share
from gbe.reliability.shore_station import TRANSITIONS, Station, load_station
from gbe.reliability.systems import load_system, rate_system, weakest
from gbe.runtime import bundled

EXAMPLE = bundled.CONFIG / "shore-station.toml"
# The paper's table, a state a line, apart from the one that the code has.
PAPER = [
    {1: "alpha0", 2: "gamma0", 3: "xi0", 4: "lambda0"},
    {0: "alpha1", 2: "gamma1", 3: "xi1", 4: "lambda1"},
    {0: "mu2", 1: "gamma2", 4: "lambda2", 5: "alpha2"},
    {0: "alpha3", 1: "gamma3"},
    {5: "alpha4", 6: "gamma4"},
    {1: "mu5", 4: "lambda5"},
    {1: "mu6"},
]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "model.toml").write_text(text)
        return tmp_path / "model.toml"

    return write


def test_spechts_figures():
    assert Repairable(parse_hours("499 days"), parse_hours("1d")).availability == 0.998
    ((*_, response_h),) = typed_budget_table(
        [14_000], 0.998, {"report": 5, "prepare": 4, "travel": 11, "repair": 2}
    ).rows
    assert round(response_h, 3) == 6.056


@pytest.mark.parametrize(
    ("mtbf", "mttr", "printed"), [(360, 60, (0.8571, 0.8500, 0.9917)), (390, 30, (0.9286, 0.9215, 0.9923))]
)
def test_dyrczs_figures(mtbf, mttr, printed):
    passage = Passage([Repairable(mtbf / 60, mttr / 60)], 3 / 60)
    found = passage.availability(), passage.reliability(), passage.continuity
    assert tuple(round(figure, 4) for figure in found) == printed
    failing, mending = 1 / mtbf, 1 / mttr
    after_45_min = (mending + failing * math.exp(-(failing + mending) * 45)) / (failing + mending)
    assert [passage.availability(hours) for hours in (0, 0.75)] == pytest.approx([1, after_45_min])
    assert passage.reliability(0.75) == pytest.approx(after_45_min * passage.continuity)


def test_emsas_figures_and_the_weakest_part_is_not_the_one_with_a_standby(file):
    pair = (
        '{name = "Pair", parallel = [{name = "A", availability = 0.98}, {name = "B", availability = "98 %"}]}'
    )
    chain = '{name = "Chain", series = [{name = "C", availability = 0.992}, {name = "D", mtbf = "999h", mttr = "1h"}]}'
    rated = rate_system(load_system(file(f'name = "All"\nseries = [{pair}, {chain}]')), {})
    by_name = {part.name: part.availability for part in rated}
    assert (round(by_name["Chain"], 3), round(by_name["Pair"], 4)) == (0.991, 0.9996)
    assert by_name["All"] == pytest.approx(0.992 * 0.999 * 0.9996)
    assert (weakest(rated).name, weakest(rated).gain) == ("C", pytest.approx(0.008 * 0.999 * 0.9996))


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("availability = 99.8", r"series\[0\]: 'A': 99.8 is not from 0 to 1"),
        ("availability = -0.5", "is negative"),
        ("availability = nan", "not from 0 to 1"),
        ('mtbf = "3 moons"\nmttr = "1h"', "'moons' is not a unit"),
        ('mtbf = "3h"', "both mtbf and mttr"),
        ("availabilty = 1", "availabilty is not a setting"),
        ("parallel = []", "needs exactly one of"),
        ('measured = {link = "x", aid = "1"}', "give a link"),
        ('measured = {link = "x"}', "no record of the link x"),
        (
            'parallel = [{name = "B", measured = {aid = "1"}}, {name = "C", measured = {aid = "1"}}]',
            "in two parts",
        ),
    ],
)
def test_a_bad_system_is_refused_with_its_cause(file, part, cause):
    with pytest.raises(UserError, match=cause):
        rate_system(load_system(file(f'name = "S"\n[[series]]\nname = "A"\n{part}')), {})


def test_the_steady_state_agrees_with_a_seeded_simulation():
    chance = random.Random(7)
    rates = {name: chance.uniform(0.2, 3) for exits in PAPER for name in exits.values()}
    spent, state = [0.0] * 7, 1
    for _ in range(200_000):
        stay, next_state = min((chance.expovariate(rates[name]), to) for to, name in PAPER[state].items())
        spent[state] += stay
        state = next_state
    solution = Station("", rates).solve()
    assert solution.probabilities == pytest.approx([time / sum(spent) for time in spent], rel=0.03)
    assert solution.readiness == solution.probabilities[1]


def test_rates_nine_orders_apart_still_balance_in_every_state():
    station = load_station(EXAMPLE)
    flow = np.zeros((7, 7))
    for state, exits in enumerate(PAPER):
        flow[state, list(exits)] = [station.rates_per_h[name] for name in exits.values()]
    solution = station.solve()
    shares = np.array(solution.probabilities)
    assert shares @ flow == pytest.approx(shares * flow.sum(axis=1), rel=1e-12, abs=0)
    assert shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("readiness", "verdicts"),
    [
        (0.9969, "missed missed missed"),
        (0.998, "met missed missed"),
        (0.9992, "met met missed"),
        (0.9996, "met met met"),
    ],
)
def test_readiness_is_compared_with_the_three_levels(readiness, verdicts):
    rates = dict.fromkeys(TRANSITIONS, 1.0) | {
        "gamma1": 0,
        "xi1": 0,
        "lambda1": 0,
        "gamma0": 0,
        "xi0": 0,
        "lambda0": 0,
    }
    table = station_table(Station("", rates).solve(alpha0=readiness, alpha1=1 - readiness))
    assert table.columns[2:] == ["second 0.997", "first 0.999", "top 0.9995"]
    assert table.rows[7] == ("readiness", pytest.approx(readiness), *verdicts.split())


def test_a_chain_with_two_traps_has_no_steady_state_but_one_with_one_has():
    station = load_station(EXAMPLE)
    assert station.solve(mu6=0).probabilities == [0, 0, 0, 0, 0, 0, 1]
    with pytest.raises(UserError, match=r"no single steady state: .* \{interference\} or in \{repair\}"):
        station.solve(mu6=0, alpha3=0, gamma3=0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('mu6 = "-1/h"', "rates.mu6: '-1/h' is negative"),
        ("mu6 = -2", "is negative"),
        ('mu6 = "1/fortnight"', "'fortnight' is not a unit"),
        ("mu6 = 2", "has no unit"),
        ('mu6 = "12h"', "not a rate"),
        ('mu6 = "1/0h"', "out of range"),
        ("mu6 = inf", "not a rate"),
        ("mu7 = 0", "there is no rate 'mu7'"),
        ("", "lacks mu6"),
    ],
)
def test_a_bad_rate_is_refused_with_its_cause(file, line, cause):
    with pytest.raises(UserError, match=cause):
        load_station(file(EXAMPLE.read_text().replace('mu6 = "1/12h"', line)))


def test_quantities_as_people_type_them():
    assert [parse_hours(text) for text in ("90min", "1h30m", "1.5 Hours", "5.4e3 s")] == [1.5] * 4
    rates = [
        parse_rate(*typed) for typed in (["2/h"], ["1/30min"], ["48 per day"], [48, "d"], ["2 / 1 h", "y"])
    ]
    assert rates == [2] * 5
    assert parse_share("99.8%") == pytest.approx(0.998)
    assert (cut_share(0.9999999), cut_share(0.998)) == ("0.99999", "0.99800")
    for text, cause in [
        ("360", "no unit"),
        ("5ms", "not a unit"),
        ("14,000h", "comma"),
        ("1e999h", "out of range"),
    ]:
        with pytest.raises(UserError, match=cause):
            parse_hours(text)


def heights(svg):
    lines = ElementTree.fromstring(svg).iterfind("{*}polyline")
    return [[-float(point.split(",")[1]) for point in line.get("points").split()] for line in lines]


def test_plots_fall_where_the_figures_do_and_a_name_stays_text():
    station = Station("<b>&\x01", load_station(EXAMPLE).rates_per_h)
    svg = readiness_plot(station, "lambda1", station.sweep("lambda1"))
    readiness, working_or_ready = heights(svg)
    assert readiness == sorted(readiness, reverse=True)
    assert readiness[-1] < readiness[0] < working_or_ready[0]
    assert ElementTree.fromstring(svg).findtext("{*}title").startswith("<b>& ")
    availability, reliability = heights(passage_plot({"": Passage([Repairable(6, 1)], 0.05)}))
    assert availability[0] > reliability[0] > availability[-1] > reliability[-1]


def test_a_station_that_never_or_always_fails_still_plots():
    station = load_station(EXAMPLE)
    for changes in ({"mu6": 0}, dict.fromkeys(["alpha1", "gamma1", "xi1", "lambda1"], 0)):
        odd = Station("", station.rates_per_h | changes)
        assert len(set(heights(readiness_plot(odd, "mu5", odd.sweep("mu5")))[0])) == 1
    assert len(heights(passage_plot({"": Passage([Repairable(6, 0)], 0.05)}))) == 2
