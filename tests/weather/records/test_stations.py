import numpy as np
import pytest

from femsap import InputError

HOURS = np.arange(96)
AIR = np.round(-8 * np.cos(2 * np.pi * HOURS / 24), 1)


def test_named_stations(read):
    text = "station,hours,temp / A,0,1 / A,1,2 / B,0.5,5 / B,1.5,6"
    with pytest.raises(InputError, match='"A", "B"'):
        read(text)
    assert read(text, column="@B").temperature.tolist() == [5, 6]


@pytest.mark.parametrize("labels", [("M1", "M2"), ("1", "10")])
@pytest.mark.parametrize("lag", [0, 0.05, 0.5])
@pytest.mark.parametrize("interleaved", [True, False])
def test_loggers_are_told_apart_under_any_name(read, labels, lag, interleaved):
    rows = [(hour + lag * n, labels[n], AIR[hour] - 2 * n) for n in (0, 1) for hour in HOURS]
    rows = sorted(rows) if interleaved else rows
    text = "hours,ok,which,T (C) / " + " / ".join("{},1,{},{}".format(*row) for row in rows)
    with pytest.raises(InputError, match=f'"which" is .*"@{labels[0]}"'):
        read(text)
    assert read(text, column=f"@{labels[0]}").temperature == pytest.approx(AIR)
    with pytest.raises(InputError, match=f'no station "X".*"{labels[1]}"'):
        read(text, column="@X")


@pytest.mark.parametrize(
    "labels",
    [
        np.where(AIR < 0, "snow", "rain"),
        np.random.default_rng(0).choice(["N", "SW", "W"], len(HOURS)),
        np.where(HOURS % 6, "good", "estimated"),
        np.where(HOURS % 2, "METAR", "SYNOP"),
        HOURS % 5,
        HOURS % 24,
    ],
)
def test_conditions_and_flags_are_no_stations(read, labels):
    rows = map("{},{},{}".format, HOURS, labels, AIR)
    assert read("hours,remark,T (C) / " + " / ".join(rows)).temperature == pytest.approx(AIR)
