"""CRS and the line search, against steps worked out on paper."""

import numpy as np
import pytest

from dps_ros import search
from dps_ros.search.crs import weighted_reflection


def follow(method, reward, count):
    points = []
    while len(points) < count and not method.done:
        batch = method.ask()
        points += batch.tolist()
        method.tell([reward(*point) for point in batch])
    return points


def test_line_search_expands_contracts_and_keeps_each_directions_step():
    method = search.create("line_search", x0=[0, 0], step=1)
    points = follow(method, lambda x, y: -((x - 5) ** 2) - (y + 1) ** 2, 14)
    assert points == [
        [0, 0],
        [1, 0], [2, 0], [4, 0], [8, 0],  # +x doubles until 8 is no better than 4
        [3, 0],  # -x fails
        [4, 1],  # +y fails
        [4, -1], [4, -2],  # -y gains, and its expansion does not
        [8, -1],  # +x starts from the step that it took
        [3.5, -1], [4, -0.5],  # the failed steps were halved
        [4, -2],
        [6, -1],  # a tie is no gain
    ]  # fmt: skip
    assert method.recommend().tolist() == [4, -1]


def test_line_search_needs_a_sufficient_gain():
    method = search.create("line_search", x0=[0], step=1, sufficient_gain=0.5)
    # A slope of 1 beats 0.5 step² for the steps 1 and 2, and not for 4.
    assert follow(method, lambda x: x, 5) == [[0], [1], [2], [4], [1]]


def test_line_search_stops_when_all_steps_are_small():
    method = search.create("line_search", x0=[0], step=1, tolerance=0.25)
    assert follow(method, lambda x: -(x**2), 99) == [[0], [1], [-1], [0.5], [-0.5]]
    assert "tolerance" in method.stop_reason


@pytest.mark.parametrize("budget", range(1, 6))
def test_budget_holds_in_the_middle_of_an_expansion(budget):
    method = search.create("line_search", x0=[0], step=1, budget=budget)
    points = follow(method, lambda x: x, 99)
    assert len(points) == budget
    assert method.recommend().tolist() == points[-1]
    assert "budget" in method.stop_reason


def test_line_search_spends_no_episode_against_a_bound():
    method = search.create("line_search", x0=[1], bounds=(-1, 1), step=0.5)
    assert follow(method, lambda x: x, 3) == [[1], [0.5], [0.75]]


def test_weighted_reflection():
    # eta = 1, 1/2, 1/4, so w = 4/7, 2/7, 1/7 and the centroid is (2, 1). The mean cost is 5/7,
    # so alpha = 1 - (3 - 5/7) / 5 = 19/35.
    simplex = np.array([[0.0, 0], [7, 0], [0, 7]])
    trial = weighted_reflection(simplex, np.array([0.0, 1, 3]), lowest=0, highest=4, phi=1)
    assert trial == pytest.approx([2 + 2 * 19 / 35, 1 - 6 * 19 / 35])


def test_crs_keeps_only_better_points_and_shrinks_phi():
    method = search.create("crs", x0=[0], bounds=(-1e3, 1e3), population=2, seed=1)
    a, b = sorted(method.ask()[:, 0], key=abs)
    method.tell([0 if x == a else -4 for x in method.ask()[:, 0]])
    # phi = 4, w = 2/3, 1/3 and alpha = 1 - (4 - 4/3) / 8 = 2/3: the trial is a - (b - a) / 9.
    c = a - (b - a) / 9
    assert method.ask()[0, 0] == pytest.approx(c)
    method.tell([-4])  # No better than the worst, so nothing changes.
    assert method.ask()[0, 0] == pytest.approx(c)
    method.tell([-2])
    # phi = 2² / 4 = 1, w = 3/4, 1/4 and alpha = 1 - (2 - 1/2) / 3 = 1/2.
    assert method.ask()[0, 0] == pytest.approx(a - (c - a) / 8)


def test_crs_stops_on_a_flat_reward():
    method = search.create("crs", x0=[0, 0], bounds=(-1, 1), population=10)
    assert len(follow(method, lambda x, y: 1.0, 99)) == 10
    assert "agree" in method.stop_reason


def test_crs_does_not_spin_when_every_reflection_leaves_the_box():
    method = search.create("crs", x0=[0], bounds=(0, 1), population=2, tolerance=0, budget=200)
    points = follow(method, lambda x: x, 999)
    assert all(0 <= x <= 1 for (x,) in points)
    assert method.done
