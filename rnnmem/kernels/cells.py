"""What units make of their total input in one step, and the derivatives of that step.

All arrays are (row, entry), with an entry for each unit of each trial in a block. `now` has the
rows below, and `by` has the derivative of the loss by each of them. The constants are dt / tau and
the threshold for rate units, and for STP dt / tau, dt, U, 1 / tau_x and 1 / tau_u.
"""

from typing import Any

import numpy as np

from rnnmem.kernels.compiling import inlined, leaf
from rnnmem.kernels.elementary import logistic, softplus, softplus_slope, tanh
from rnnmem.kernels.vectors import widen

# Leaky rate units by their response, then logistic units in discrete time, and plastic synapses.
LOGISTIC, TANH, RELU, SOFTPLUS, DISCRETE, STP = range(6)
RESPONSES = {"logistic": LOGISTIC, "tanh": TANH, "relu": RELU, "softplus": SOFTPLUS}
# What the units send to each other, their total input, and from STATE on, the parts of their state.
SENT, TOTAL, STATE, AVAILABLE, UTILISATION = range(5)
WORK = 50  # about as many multiplications of a matrix product take as long as one unit's step


def rows_kept(kind: int) -> int:
    """How many of the first rows the derivatives need."""
    return 1 + {DISCRETE: TOTAL, STP: UTILISATION}.get(kind, SENT)


@inlined
def _tiny(like: np.ndarray) -> Any:
    return like.dtype.type(1e-30 if like.itemsize == 4 else 1e-290)


@inlined
def _flushed(value: Any, tiny: Any) -> Any:
    """What decays for long would reach denormal numbers, which are slow. NaN passes through."""
    return tiny - tiny if abs(value) < tiny else value


@inlined
def _rectified(value: Any, zero: Any) -> Any:
    return zero if value < zero else value


@inlined
def _fraction(value: Any, zero: Any, one: Any) -> Any:
    return one if value > one else _rectified(value, zero)


@inlined
def _stp_step(constants: np.ndarray, now: np.ndarray, i: int) -> tuple[Any, Any, Any]:
    """r, x and u a step later, before x and u are kept within 0 and 1."""
    leak, dt, zero, one = constants[0, i], constants[1, i], now.dtype.type(0), now.dtype.type(1)
    resting, x_speed, u_speed = constants[2, i], constants[3, i], constants[4, i]
    r, x, u = now[STATE, i], now[AVAILABLE, i], now[UTILISATION, i]
    return (
        r + leak * (_rectified(now[TOTAL, i], zero) - r),
        x + dt * ((one - x) * x_speed - u * x * r),
        u + dt * ((resting - u) * u_speed + resting * (one - u) * r),
    )


@leaf
def send(kind: int, constants: np.ndarray, now: np.ndarray) -> None:
    widen()
    sent, x, threshold, zero = now[SENT], now[STATE], constants[1, 0], now.dtype.type(0)
    if kind == LOGISTIC:
        for i in range(len(x)):
            sent[i] = logistic(x[i] - threshold)
    elif kind == TANH:
        for i in range(len(x)):
            sent[i] = tanh(x[i] - threshold)
    elif kind == RELU:
        for i in range(len(x)):
            sent[i] = _rectified(x[i] - threshold, zero)
    elif kind == SOFTPLUS:
        for i in range(len(x)):
            sent[i] = softplus(x[i] - threshold)
    elif kind == DISCRETE:
        for i in range(len(x)):
            sent[i] = x[i]
    else:
        for i in range(len(x)):
            sent[i] = now[UTILISATION, i] * now[AVAILABLE, i] * x[i]


@leaf
def send_back(kind: int, now: np.ndarray, by: np.ndarray) -> None:
    """Add the share of `by[SENT]` to the derivatives by the state."""
    widen()
    sent, by_sent, by_x = now[SENT], by[SENT], by[STATE]
    zero, one = now.dtype.type(0), now.dtype.type(1)
    if kind == LOGISTIC:
        for i in range(len(sent)):
            by_x[i] += by_sent[i] * sent[i] * (one - sent[i])
    elif kind == TANH:
        for i in range(len(sent)):
            by_x[i] += by_sent[i] * (one - sent[i] * sent[i])
    elif kind == RELU:
        for i in range(len(sent)):
            by_x[i] += by_sent[i] if sent[i] > zero else zero
    elif kind == SOFTPLUS:
        for i in range(len(sent)):
            by_x[i] += by_sent[i] * softplus_slope(sent[i])
    elif kind == DISCRETE:
        for i in range(len(sent)):
            by_x[i] += by_sent[i]
    else:
        for i in range(len(sent)):
            r, x, u, own = now[STATE, i], now[AVAILABLE, i], now[UTILISATION, i], by_sent[i]
            by_x[i] += own * u * x
            by[AVAILABLE, i] += own * u * r
            by[UTILISATION, i] += own * x * r


@leaf
def relax(kind: int, constants: np.ndarray, now: np.ndarray) -> None:
    widen()
    total, state, leak = now[TOTAL], now[STATE], constants[0, 0]
    zero, one, tiny = now.dtype.type(0), now.dtype.type(1), _tiny(now)
    if kind == DISCRETE:
        for i in range(len(state)):
            state[i] = logistic(total[i])
    elif kind == STP:
        for i in range(len(state)):
            r, x, u = _stp_step(constants, now, i)
            state[i] = _flushed(r, tiny)
            now[AVAILABLE, i] = _fraction(x, zero, one)
            now[UTILISATION, i] = _fraction(u, zero, one)
    else:
        for i in range(len(state)):
            state[i] = _flushed(state[i] + leak * (total[i] - state[i]), tiny)


@leaf
def relax_back(kind: int, constants: np.ndarray, now: np.ndarray, by: np.ndarray) -> None:
    """Take the derivatives by the state to before the step. `now` is as `relax` found it."""
    widen()
    total, by_total, by_state, leak = now[TOTAL], by[TOTAL], by[STATE], constants[0, 0]
    zero, one, tiny = now.dtype.type(0), now.dtype.type(1), _tiny(now)
    if kind == DISCRETE:
        for i in range(len(total)):
            y = logistic(total[i])
            by_total[i], by_state[i] = _flushed(by_state[i] * y * (one - y), tiny), zero
    elif kind == STP:
        for i in range(len(total)):
            _, free_x, free_u = _stp_step(constants, now, i)
            by_r = _flushed(by_state[i], tiny)
            by_x, by_u = _flushed(by[AVAILABLE, i], tiny), _flushed(by[UTILISATION, i], tiny)
            by_x = by_x if _fraction(free_x, zero, one) == free_x else zero
            by_u = by_u if _fraction(free_u, zero, one) == free_u else zero
            dt, resting = constants[1, i], constants[2, i]
            x_speed, u_speed = constants[3, i], constants[4, i]
            r, x, u = now[STATE, i], now[AVAILABLE, i], now[UTILISATION, i]
            by_total[i] = leak * by_r if total[i] > zero else zero
            by_state[i] = (one - leak) * by_r + dt * (by_u * resting * (one - u) - by_x * u * x)
            by[AVAILABLE, i] = by_x * (one - dt * (x_speed + u * r))
            by[UTILISATION, i] = by_u * (one - dt * (u_speed + resting * r)) - by_x * dt * x * r
    else:
        for i in range(len(total)):
            after = _flushed(by_state[i], tiny)
            by_total[i], by_state[i] = leak * after, (one - leak) * after
