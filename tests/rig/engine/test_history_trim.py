"""Learning against actuators that are not the simulator's."""

import numpy as np
import pytest
from scipy import signal

from rig.engine.program.history_trim import ActuatorInverse, HistoryTrim
from rig.plan.load_history import LoadHistory

RATE, PERIOD = 1000, 10


def random_history(seed, highest=6.0):
    random, time = np.random.default_rng(seed), np.arange(200 * PERIOD + 1) / 200
    frequency = np.arange(1, highest, 1 / PERIOD)
    phase = 2 * np.pi * (frequency * time[:, None] + random.random(len(frequency)))
    return LoadHistory(time, 5 + 0.2 * np.sin(phase).sum(axis=1))


def servo(hertz, damping, dead_time=0.0, gain=1.0, offset=0.0):
    omega = 2 * np.pi * hertz
    top, bottom = signal.bilinear([omega**2], [1, 2 * damping * omega, omega**2], RATE)

    def follow(command):
        late = np.append(np.full(round(dead_time * RATE), command[0]), command)[: len(command)]
        return offset + gain * (command[0] + signal.lfilter(top, bottom, late - command[0]))

    return follow


def peak_errors(history, follow, passes=3, noise=0.002):
    """Return the worst peak of each pass over the range, and all commands."""
    bounds = {"bounds": (-50, 50), "fastest": 1e4, "sample_rate": RATE, "longest_delay": 0.15}
    trim = HistoryTrim(history, ActuatorInverse(), **bounds)
    trim.restart(0.0, history.level[0])
    origin, commands, errors, random = [0.0], [], [], np.random.default_rng(0)

    def realign(delay):
        origin[0] += delay
        return origin[0]

    for index in range(passes):
        seconds = index * PERIOD + np.arange(1, PERIOD * RATE + 1) / RATE
        commands.append(trim.command(seconds))
        reached, wanted = follow(np.concatenate(commands))[-len(seconds) :], history.at(seconds)
        trim.observe(seconds, reached + random.normal(0, noise, len(seconds)), realign)
        trim.begin_pass(seconds[-1], realign)
        peaks = signal.find_peaks(wanted[:-200], prominence=0.2 * history.span)[0]
        found = [reached[max(peak - 20, 0) : peak + 90].max() for peak in peaks]
        errors.append(np.abs(found - wanted[peaks]).max() / history.span)
    return errors, np.concatenate(commands)


@pytest.mark.parametrize(
    "follow",
    [
        servo(12, 1.0),
        servo(20, 0.9, dead_time=0.03, gain=0.93),
        servo(40, 0.7, gain=1.06, offset=0.1),
    ],
    ids=["slow", "late and weak", "strong"],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_second_order_servo_is_within_two_percent_by_the_third_pass(follow, seed):
    errors, _ = peak_errors(random_history(seed), follow)
    assert errors[0] > 0.03 and errors[2] < 0.02


def test_a_plain_sine_cannot_tell_lag_from_gain_and_is_met_all_the_same():
    time = np.arange(2001) / 200
    errors, _ = peak_errors(LoadHistory(time, 5 - np.cos(10 * np.pi * time)), servo(12, 1.0))
    assert errors[0] > 0.05 and errors[2] < 0.02


@pytest.mark.parametrize("gain", [0.0, 0.2, -1.0])
def test_a_failing_actuator_gets_no_command_beyond_the_authority(gain):
    history = random_history(2)
    _, commands = peak_errors(history, servo(30, 0.7, gain=gain), passes=4)
    reach = 0.25 * history.span + 1e-9
    assert history.low - reach <= commands.min() and commands.max() <= history.high + reach
