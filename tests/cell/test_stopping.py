"""Answers on the way, and the best of them at a time limit or Ctrl-C."""

from datetime import timedelta

import numpy as np
import pytest

from femsap import Cell, FemsapWarning, InputError, Rectangle, homogenize

# One square in four: Obnosov's formula gives Π.
SQUARE = Cell((1, 1), [Rectangle((0.5, 0.5), (0.5, 0.5), conductivity=10)])
EXACT = np.sqrt((1 + 3 * 10) / (3 + 10))


def encloses(answer):
    return all(low <= EXACT <= high for low, high in zip(*answer.tensor_bounds.values(), strict=True))


def test_the_bounds_close_around_the_exact_value():
    answers = []
    final = homogenize(SQUARE, progress=answers.append)
    errors = [answer.error_estimate for answer in answers]
    assert len(answers) > 2 and answers[-1] is final and errors == sorted(errors, reverse=True)
    assert all(map(encloses, answers))
    assert [answer.converged for answer in answers] == [False] * (len(answers) - 1) + [True]


@pytest.mark.parametrize("limit", [1e-6, "1e-6 s", timedelta(microseconds=1)])
def test_a_time_limit_gives_the_first_answer(limit):
    with pytest.warns(FemsapWarning, match="the time limit stopped Π short of rtol = 1e-06"):
        answer = homogenize(SQUARE, time_limit=limit)
    assert not answer.converged and encloses(answer)


def test_ctrl_c_carries_the_best_answer():
    def interrupt(answer):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        homogenize(SQUARE, progress=interrupt)
    assert not stop.value.result.converged and encloses(stop.value.result)


def test_progress_is_written_on_standard_error(capsys):
    homogenize(SQUARE, rtol=1e-3, progress=True)
    written = capsys.readouterr()
    assert not written.out and "Pi_xx 1.54" in written.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time_limit": "soon"}, "is no duration"),
        ({"time_limit": 0}, "greater than 0"),
        ({"progress": 3}, "must be True"),
        ({"boundary": "wall"}, "must be periodic or mirror"),
        ({"voxel": (1, 2)}, "applies to images only"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        homogenize(SQUARE, **keywords)


def test_tortuosity_of_a_straight_channel():
    channel = Cell((1, 1), [Rectangle((0.5, 0.5), (1, 0.25), conductivity=3)], conductivity=0)
    assert homogenize(channel).tortuosity == [pytest.approx(1), None]
    assert homogenize(SQUARE, rtol=1e-2).tortuosity is None
