"""One contract, over all methods."""

import numpy as np
import pytest

from dps_ros import search
from dps_ros.errors import InputError
from dps_ros.search import Layout, Rollout
from support import SHORT, crash_after, journal

BEST = np.array([0.5, -0.3, 0.2])
EVERY_METHOD = [
    *((name, {}) for name in (*search.METHODS, *search.STEPWISE_METHODS)),
    ("crs", {"mutation": True, "batch": 4}),
    ("line_search", {"noisy": True}),
    ("cem", {"adapt_rollouts": True}),
    ("pi2", {"exploration": "per_basis"}),
    ("pi2", {"exploration": "per_step"}),
]
pytestmark = pytest.mark.parametrize(("name", "options"), EVERY_METHOD, ids=str)


class Bowl:
    """One problem for both kinds of method: at step t, the action is parameter t."""

    def __init__(self, name, options, *, spoil=lambda count, rewards: rewards, **common):
        self.stepwise, self.spoil, self.tried = name in search.STEPWISE_METHODS, spoil, []
        arguments = {"x0": np.zeros(3), "bounds": (-1, 1), "budget": 300} | common | options
        if self.stepwise:
            self.search = search.create_stepwise(name, layout=Layout(3, 1, np.eye(3)), **arguments)
        else:
            self.search = search.create(name, **arguments)

    def outcome(self, asked):
        trial = asked if self.stepwise else search.Trial(asked)
        point = trial.theta + (
            0 if trial.parameter_noise is None else trial.parameter_noise.diagonal()
        )
        self.tried.append((point, self.search.recommend()))
        actions = point + (0 if trial.action_noise is None else trial.action_noise[:, 0])
        rewards = self.spoil(len(self.tried), -((actions - BEST) ** 2))
        return Rollout(rewards, np.eye(3)) if self.stepwise else rewards.sum()

    def solve(self, at_most=None):
        while not self.search.done:
            self.search.tell([self.outcome(asked) for asked in self.search.ask(at_most)])
        return self.search.recommend()

    @property
    def points(self):
        return np.array([point for point, _ in self.tried])


def test_its_defaults_find_the_optimum(name, options):
    assert Bowl(name, options, budget=3000).solve() == pytest.approx(BEST, abs=0.08)


def test_a_seed_decides_the_run_however_it_is_asked(name, options):
    whole, row_by_row, other = (Bowl(name, options, seed=seed) for seed in (1, 1, 2))
    assert whole.solve().tolist() == row_by_row.solve(at_most=1).tolist()
    assert np.array_equal(whole.points, row_by_row.points)
    is_random = name not in ("line_search", "hooke_jeeves")
    assert (other.solve().tolist() != whole.search.recommend().tolist()) == is_random


@pytest.mark.parametrize("budget", [0, 1, 7, 33])
def test_the_budget_is_never_overrun(name, options, budget):
    bowl = Bowl(name, options, budget=budget)
    assert np.isfinite(bowl.solve()).all()
    assert len(bowl.tried) == bowl.search.evaluations == budget
    assert "budget" in bowl.search.stop_reason
    with pytest.raises(InputError, match="has stopped"):
        bowl.search.ask()


def test_bounds_hold_when_the_optimum_is_outside(name, options):
    bowl = Bowl(name, options, bounds=(-0.1, [0.1, 0.1, 1]), budget=1500)
    assert bowl.solve()[:2] == pytest.approx([0.1, -0.1], abs=0.05)
    assert np.abs(bowl.points[:, :2]).max() <= 0.1 + 1e-12


def test_no_trial_strays_further_than_allowed(name, options):
    bowl = Bowl(name, options, max_stray=0.03)
    bowl.solve()
    assert max(np.abs(point - current).max() for point, current in bowl.tried) <= 0.03 + 1e-12


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_reward_that_is_not_finite_counts_as_the_worst(name, options, bad):
    def spoil(count, rewards):
        return np.full(3, bad) if count % 97 == 1 else rewards

    found = Bowl(name, options, spoil=spoil, budget=2000).solve()
    assert np.linalg.norm(found - BEST) < np.linalg.norm(BEST) / 2


@pytest.mark.parametrize("constant", [0.0, np.nan])
def test_rewards_that_say_nothing_break_nothing(name, options, constant):
    bowl = Bowl(name, options, spoil=lambda count, rewards: np.full(3, constant))
    assert np.abs(bowl.solve()).max() <= 1


def test_misuse_is_named(name, options):
    with pytest.raises(InputError, match="did you mean 'budget'"):
        Bowl(name, options, bugdet=1)
    method = Bowl(name, options).search
    method.ask()
    with pytest.raises(InputError, match="tell: expected"):
        method.tell([])


@pytest.mark.slow
def test_both_phases_resume_on_a_robot(name, options, dps, no_report, tmp_path):
    changes = [
        *SHORT[:3],
        "policy.name=rbf",
        "policy.functions=2",
        "global.episodes=45",
        "online.episodes=45",
    ]
    for phase in ("global", "online"):
        changes += [
            f"{phase}.method={name}",
            *(f"{phase}.{key}={value}" for key, value in options.items()),
        ]
    command = ("learn", "auv", "--out", "run", "--set", *changes)
    dps(*command)
    whole = journal("run")
    for kept in (len(whole) - 9, 38):
        crash_after("run", kept)
        assert "departs" not in dps(*command).out
        assert journal("run") == whole
