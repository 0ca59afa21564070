"""The smallest harvest, relay energy and battery, against closed forms and a convex program."""

import convex
import pytest
from reference import random_instance

import twohop as th

RATE = th.Shannon(1, 1)
LINK = th.Link(RATE, RATE, relay_peak_power=3)


def test_closed_forms():
    # 4 bits take the relay 2 s at its peak, which leaves the source 2 s at 3 W.
    goal = {"bits": 4, "deadline": 4}
    assert th.min_harvest_scale(th.Profile([0], [1e-3]), LINK, **goal) == pytest.approx(6e3)
    assert th.min_battery(th.Profile([0], [50]), LINK, **goal) == pytest.approx(6, rel=1e-5)
    # With 6 J the source needs 2 s, which leaves the relay 4 s at 1 W.
    assert th.min_relay_energy(th.Profile([0], [6]), LINK, bits=4, deadline=6) == pytest.approx(4)
    assert th.min_harvest_scale(th.Profile([0], [1]), LINK, bits=0, deadline=1) == 0


@pytest.mark.parametrize("seed", range(3))
def test_each_size_is_just_enough(seed):
    profile, link = random_instance(seed, "peak")
    bits = 0.7 * convex.max_bits(profile, link, 0.1)
    goal = {"bits": bits, "deadline": 0.1}
    for sized in (
        (profile.scaled(th.min_harvest_scale(profile, link, **goal)), link),
        (profile, link.replace(relay_energy=th.min_relay_energy(profile, link, **goal))),
        (profile, link.replace(source_battery=th.min_battery(profile, link, **goal))),
    ):
        assert convex.max_bits(*sized, 0.1) == pytest.approx(bits, rel=2e-6)


@pytest.mark.parametrize(
    ("size", "profile", "link", "reason"),
    [
        (th.min_harvest_scale, th.Profile([0], [6]), LINK, "relay_peak_power"),
        (th.min_harvest_scale, th.Profile([0], [6]), LINK.replace(source_battery=1), "battery"),
        (th.min_harvest_scale, th.Profile([5], [6]), LINK, "no energy arrives"),
        (th.min_relay_energy, th.Profile([0], [6]), LINK, "source's harvest"),
        (th.min_battery, th.Profile([0], [6]), LINK, "whole harvest"),
    ],
)
def test_when_no_size_is_enough_the_reason_is_given(size, profile, link, reason):
    with pytest.raises(th.InfeasibleError, match=reason) as caught:
        size(profile, link, bits=8.5, deadline=4)
    assert caught.value.max_bits <= 8  # the relay's rate at its peak, for the whole time
