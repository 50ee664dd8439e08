"""Small cuts of the papers' experiments; `dps reproduce` runs them whole."""

import os

import numpy as np
import pytest

from dps_ros.errors import RunError
from dps_ros.papers import (
    heidrich_meisner,
    intervals,
    kochenderfer,
    mueller,
    stulp,
    stulp_runs,
)
from dps_ros.papers.intervals import Estimate, Summary
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each

pytestmark = pytest.mark.slow


def test_muellers_table_1_on_the_five_dimensional_sphere():
    case = mueller.Case(mueller.Problem("sphere", 5, 10**4, 0))
    assert np.mean(
        [mueller.evaluations_to_converge(case, seed) for seed in range(20)]
    ) == pytest.approx(470, rel=0.1)


@pytest.mark.parametrize(
    "reward", ["success_rate", "difference", "sign", "step_length", "progress"]
)
def test_rl_es_converges_with_each_reward(reward):
    case = mueller.Case(mueller.Problem("sphere", 1, 3000, 0), reward)
    assert any(mueller.evaluations_to_converge(case, seed) for seed in range(6))


def test_eleven_states_learn_faster_in_twenty_dimensions():
    problem = mueller.Problem("sphere", 20, 10**4, 30)
    fine, coarse = (
        mueller._converged(mueller.Case(problem, "sign", 0.1, n), 0) for n in (None, 11)
    )
    assert np.mean(coarse) < 0.75 * np.mean(fine)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(1, 2, True), (0, 1.5, None), (0, 3, None), (2.1, 3, False), (np.nan, np.nan, None)],
)
def test_only_a_whole_interval_decides(low, high, verdict):
    assert Estimate(low, low, high).within(1, 2) is verdict


def test_a_tie_is_no_lead_and_one_refuted_part_refutes_the_whole():
    assert Estimate(0, 0, 0).above(0) is Estimate(0, 0, 0).below(0) is False
    assert [intervals.all_of(None, one) for one in (True, False)] == [None, False]
    assert intervals.all_of(True, True)


def test_the_intervals_against_known_values():
    sample = np.random.default_rng(0).normal(size=400)
    mean = intervals.bootstrap(np.mean, sample)
    assert mean.high - mean.low == pytest.approx(2 * 1.96 * sample.std() / 20, rel=0.1)
    assert intervals.share(9, 9) == pytest.approx((1, 0.701, 1), abs=1e-3)
    gap = intervals.difference(Estimate(5, 2, 8), Estimate(1, -3, 5))
    assert gap == pytest.approx((4, -1, 9))
    ratio = intervals.ratio_of_means(Summary(2, 0.6, 10**4), Summary(1, 0.4, 10**4))
    assert np.log(ratio.high / 2) == pytest.approx(1.96 * 0.005, rel=1e-3)


@pytest.mark.parametrize(("counts", "verdict"), [([], False), ([700], False), ([700] * 72, True)])
def test_a_row_needs_the_runs_to_converge_as_often_as_the_papers(counts, verdict):
    case = mueller.Case(mueller.Problem("sphere", 1, 10**4, 1000), "sign")
    row = mueller._row(mueller._Claim("", case, 700, 100, 72), counts * 10)
    assert row.reproduced is verdict


def test_each_row_is_printed_with_its_interval_and_verdict():
    text = Outcome("", [Row("claim", "1", "2", None, "0 to 4")], None).to_markdown()
    assert text.splitlines()[-1].replace(" ", "") == "|claim|1|2|0to4|undecided|"


def test_a_run_stops_at_its_target():
    whole = stulp_runs.costs(stulp_runs.Case(2, "pi_bb", 0.3, 20), 0)
    target = stulp._target(whole[np.newaxis])
    assert target == pytest.approx(0.05 * whole[0])
    stopped = stulp_runs.costs(stulp_runs.Case(2, "pi_bb", 0.3, 20, target), 0)
    assert len(stopped) - 1 == np.argmax(whole <= target)


def test_uh_cma_es_balances_the_double_pole():
    assert heidrich_meisner._balances(10, 0)


@pytest.mark.parametrize("variant", ["per_step", "per_basis", "constant", "pi_bb"])
def test_the_via_point_is_learned(variant):
    costs = stulp_runs.costs(stulp_runs.Case(2, variant, 0.3, 40), 0)
    assert costs[-1] < 0.05 * costs[0]


def test_the_regulators_gain_is_found():
    assert kochenderfer._gains("cem", 0)[-1] == pytest.approx(-1, abs=0.2)


def test_no_measured_run_has_a_pilots_seed():
    seeds = heidrich_meisner._measured_seeds(2000)
    pilots = set(heidrich_meisner._PILOT_SEEDS)
    assert len(set(seeds) - pilots) == 2000


def exit_with(case, seed):
    os._exit(seed)


@pytest.mark.long
def test_a_worker_that_dies_ends_the_experiment_at_once():
    assert for_each(pow, [2, 3], [1, 2]) == {2: [2, 4], 3: [3, 9]}
    with pytest.raises(RunError, match="a worker died"):
        for_each(exit_with, [0], [1])
