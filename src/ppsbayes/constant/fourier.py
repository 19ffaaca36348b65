"""P exactly, in O(N): the density of the sum of the truncated sizes, by inverting its characteristic function.

On (a, b), ∫φ(z)·exp(iωz) is a Faddeeva term for each end that is within reach, plus exp(−ω²/2) if 0 is inside.
Each unit's phase is measured from its nearer end.
"""

import math

import numpy as np

from ppsbayes.constant.saddlepoint import ROUNDING_PER_UNIT, SLACK, fill_moments, log_tilt_factor, solve_shift
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.faddeeva import complex_mills
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.normal import orient, scaled_parts
from ppsbayes.numerics.vector_math import add_up

_NEGLIGIBLE = 1e-10
_MOST_NODES = 2**21
_SIGN, _NEAR, _FAR, _NEAR_DENSITY, _FAR_DENSITY, _BODY, _TURN_RE, _TURN_IM, _PHASE_RE, _PHASE_IM = range(10)


@subroutine
def _period(floor: Floats, width: float, shift: float, log_mass: float, sd: float, scratch: Floats) -> float:
    """A distance from t beyond which the sum has no density to alias, by Chernoff's bound on each side."""
    period, log_level = 0.0, -math.log(_NEGLIGIBLE)
    for side in (-1.0, 1.0):
        tilt, reach = side * math.sqrt(2.0 * log_level) / sd, floor.size * width
        while True:
            fill_moments(floor, width, shift + tilt, scratch[0], scratch[1], scratch[2])
            cumulant = add_up(scratch[0]) - log_mass + floor.size * tilt * (0.5 * tilt + shift)
            bound = (cumulant + log_level) / abs(tilt)
            reach = min(reach, bound)
            if cumulant < 2.0 * log_level:  # else the tail is far from normal, and a gentler tilt bounds it better
                break
            tilt *= 0.5
        period = max(period, reach)
    return period


@subroutine
def _describe_units(floor: Floats, width: float, shift: float, spacing: float) -> tuple[Floats, int, float]:
    """A column for each unit that a bound can reach; their number; and the sum of their nearer ends."""
    units, count, origin = np.empty((10, floor.size)), 0, 0.0
    for i in range(floor.size):
        sign, near, far = orient(floor[i] - shift, floor[i] - shift + width)
        if near > -SLACK:
            units[_SIGN, count], units[_NEAR, count], units[_FAR, count] = sign, near, far
            count, origin = count + 1, origin + sign * near
    near_ends, far_ends = units[_NEAR, :count], units[_FAR, :count]
    near_densities, far_densities, body = units[_NEAR_DENSITY], units[_FAR_DENSITY], units[_BODY]
    for i in range(count):
        _, mass, near_density, far_density, _, _ = scaled_parts(near_ends[i], far_ends[i])
        near_densities[i], far_densities[i] = near_density / mass, far_density / mass
        body[i] = 0.0 if near_ends[i] > 0.0 else 1.0 / mass
    for i in range(count):
        angle = -spacing * min(near_ends[i], 0.0)
        units[_TURN_RE, i], units[_TURN_IM, i] = math.cos(angle), math.sin(angle)
        units[_PHASE_RE, i], units[_PHASE_IM, i] = body[i], 0.0
    return units, count, origin


@subroutine
def _near_terms(units: Floats, count: int, omega: float, real: Floats, imaginary: Floats) -> None:
    """The body and the nearer end of each unit. Turns the body's phase on by one node."""
    near, density, turn_re, turn_im = units[_NEAR], units[_NEAR_DENSITY], units[_TURN_RE], units[_TURN_IM]
    phase_re, phase_im = units[_PHASE_RE], units[_PHASE_IM]
    for i in range(count):
        mills_re, mills_im = complex_mills(abs(near[i]), omega)
        real[i] = (density[i] if near[i] > 0.0 else -density[i]) * mills_re
        imaginary[i] = -density[i] * mills_im
    envelope = math.exp(-0.5 * omega * omega) if omega < 20.0 else 0.0
    for i in range(count):
        turned_re = phase_re[i] * turn_re[i] - phase_im[i] * turn_im[i]
        turned_im = phase_re[i] * turn_im[i] + phase_im[i] * turn_re[i]
        phase_re[i], phase_im[i] = turned_re, turned_im
    for i in range(count):
        real[i] += envelope * phase_re[i]
        imaginary[i] += envelope * phase_im[i]


@subroutine
def _far_terms(units: Floats, count: int, omega: float, width: float, real: Floats, imaginary: Floats) -> None:
    far, density = units[_FAR], units[_FAR_DENSITY]
    cosine, sine = math.cos(omega * width), math.sin(omega * width)
    for i in range(count):
        mills_re, mills_im = complex_mills(far[i], -omega)
        real[i] -= density[i] * (cosine * mills_re - sine * mills_im)
        imaginary[i] -= density[i] * (cosine * mills_im + sine * mills_re)


@subroutine
def _product(units: Floats, count: int, real: Floats, imaginary: Floats) -> complex:
    """Multiply the units' factors, conjugating those that were mirrored. Four products run side by side."""
    sign = units[_SIGN]
    first = second = third = fourth = 1.0 + 0.0j
    for i in range(count):
        first, second, third, fourth = second, third, fourth, first * complex(real[i], sign[i] * imaginary[i])
    return first * second * third * fourth


@subroutine
def _density(floor: Floats, width: float, shift: float, spacing: float, scratch: Floats) -> tuple[float, float, int]:
    """The trapezoid rule, out to where the integrand has died: (density at t, relative error, nodes)."""
    units, count, origin = _describe_units(floor, width, shift, spacing)
    real, imaginary, slack = scratch[0], scratch[1], floor.size - count
    far_end_binds = add_up(units[_FAR_DENSITY, :count]) > 0.01 * _NEGLIGIBLE
    integral, previous, remainder, node = 0.5, 1.0, 1.0, 0
    while remainder > _NEGLIGIBLE and node < _MOST_NODES:
        node += 1
        omega = node * spacing
        _near_terms(units, count, omega, real, imaginary)
        if far_end_binds:
            _far_terms(units, count, omega, width, real, imaginary)
        value = _product(units, count, real, imaginary) * math.exp(-0.5 * slack * omega * omega)
        angle = omega * (origin + floor.size * shift)
        integral += value.real * math.cos(angle) - value.imag * math.sin(angle)
        # Two nodes, in case one falls on a zero; times the node, as the slowest decay is a power.
        remainder, previous = node * max(abs(value), 1e-3 * previous), abs(value)
    return integral * spacing / math.pi, remainder / integral, node


@kernel
def fourier_rows(floors: Floats, widths: Floats) -> Floats:
    """For each row: log P, 0 (there is no inner proportion), a bound on the error, nodes, the shift, and V."""
    size = floors.shape[1]
    results, scratch = np.zeros((6, widths.size)), np.empty((3, size))
    for row in range(widths.size):
        floor, width = floors[row], widths[row]
        shift = solve_shift(floor, width, scratch[0], scratch[1], scratch[2])
        log_mass, variance = add_up(scratch[0]), add_up(scratch[2])
        spacing = 2.0 * math.pi / _period(floor, width, shift, log_mass, math.sqrt(variance), scratch)
        density, error, nodes = _density(floor, width, shift, spacing, scratch)
        results[0, row] = log_mass + log_tilt_factor(size, shift) + math.log(density)
        results[2, row], results[3, row] = error + _NEGLIGIBLE + size * ROUNDING_PER_UNIT, nodes
        results[4, row], results[5, row] = shift, variance
    return results
