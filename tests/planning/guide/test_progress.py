"""When the operator is told that the vehicle is getting nowhere."""

import numpy as np
import pytest

from companion.planning.guide.guidance import NO_ROUTE
from companion.planning.guide.progress import NO_NEARER_S, PAUSED_S, SHUT_IN_S, STALLED_S, ProgressWatch
from companion.planning.task import Choice
from tests.planning.tasks import task

STEP_S = 0.5


class Asker:
    """Puts a choice to one watch at each step."""

    def __init__(self):
        self.watch, self.time_s, self.place = ProgressWatch(), 0.0, 0j

    def run(self, seconds, velocity=0j, goal=200 + 0j, **choice):
        answers = []
        for _ in range(round(seconds / STEP_S)):
            self.time_s, self.place = self.time_s + STEP_S, self.place + velocity * STEP_S
            asked = task(goal, self.place, time_s=self.time_s)
            answers.append(self.watch.update(asked, Choice(asked.flying, "fan", **choice)))
        return answers


def is_quiet(answers):
    return not any(each.blocked or each.no_nearer_s for each in answers)


def test_nothing_is_said_while_the_goal_comes_nearer_however_slowly_it_is_flown_to():
    assert is_quiet(Asker().run(2 * NO_NEARER_S, 0.2, limited_by="obstacle"))


def test_flying_sideways_it_says_how_long_the_goal_has_come_no_nearer_until_it_does():
    asker = Asker()
    assert is_quiet(asker.run(NO_NEARER_S - 1, 0.5j))
    assert asker.run(6, 0.5j)[-1].no_nearer_s == pytest.approx(NO_NEARER_S + 5, abs=2 * STEP_S)
    assert is_quiet(asker.run(4, 2.0)[-1:])


@pytest.mark.parametrize(
    ("limited_by", "words"),
    [
        ("obstacle", "too narrow"),
        ("geofence", "geofence"),
        ("unseen", "cannot see"),
        ("mover", "moving obstacles"),
        ("peer", "other vehicles"),
    ],
)
def test_standing_for_long_it_says_what_it_waits_for_until_it_moves(limited_by, words):
    asker = Asker()
    assert is_quiet(asker.run(STALLED_S - 1, limited_by=limited_by))
    assert words in asker.run(3, limited_by=limited_by)[-1].blocked
    assert is_quiet(asker.run(2, 2.0, limited_by=limited_by)[-1:])


def test_a_hold_at_the_goal_is_no_lack_of_progress():
    assert is_quiet(Asker().run(2 * NO_NEARER_S, goal=0j, arrived=True, limited_by="mover"))


def test_a_new_goal_or_a_pause_starts_the_count_again():
    asker = Asker()
    asker.run(NO_NEARER_S - 2)
    assert is_quiet(asker.run(NO_NEARER_S - 2, goal=-200 + 0j))
    asker.time_s += 2 * PAUSED_S
    assert is_quiet(asker.run(NO_NEARER_S - 2, goal=-200 + 0j))
    assert not is_quiet(asker.run(4, goal=-200 + 0j))


def test_the_guides_own_reason_is_not_replaced():
    last = Asker().run(NO_NEARER_S + 5, blocked=NO_ROUTE, limited_by="obstacle")[-1]
    assert (last.blocked, last.no_nearer_s) == (NO_ROUTE, 0)


def test_the_map_is_doubted_when_no_route_has_been_left_for_a_while_and_not_on_every_scan():
    doubts = [each.doubts_map for each in Asker().run(SHUT_IN_S + 4, blocked=NO_ROUTE)]
    assert sum(doubts) == 1
    assert np.argmax(doubts) * STEP_S >= SHUT_IN_S


def test_a_new_goal_allows_the_map_to_be_doubted_again():
    asker = Asker()
    asker.run(SHUT_IN_S + 2, blocked=NO_ROUTE)
    assert any(each.doubts_map for each in asker.run(SHUT_IN_S + 2, goal=200j, blocked=NO_ROUTE))
