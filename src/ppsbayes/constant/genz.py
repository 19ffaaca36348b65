"""P as Genz's probability of N − 1 box constraints times the inner Gibbs proportion, in O(N) a point.

Units are drawn one after another, tightest first, each from a truncated normal that is tilted to the saddlepoint and
steered by the sum that the remaining units must still make. The weights' variance then does not grow with N.
"""

import math

import numpy as np
from numpy.random import Generator

from ppsbayes.constant.inner_gibbs import inner_proportions, inner_steps
from ppsbayes.constant.saddlepoint import ROUNDING_PER_UNIT, SLACK, log_tilt_factor, solve_shift
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.jit import kernel, subroutine
from ppsbayes.numerics.normal import LOG_SQRT_2PI, truncated_quantile, truncated_third_moment
from ppsbayes.numerics.vector_math import add_up, log

LANES = 32  # points drawn side by side
MOST_POINTS = 2**20
# A proportion smaller than this is too dear to count, so R2 is folded into Genz's integral instead.
SMALLEST_PROPORTION = 0.25
_UNBOUNDED = 1e100
_ENDING, _MOST_ENDINGS = 16, 200  # units in an ending

# What closes the sum: its lower bound, its variance, the inner Gibbs steps, and its expected chance of missing its box.
Last = tuple[float, float, int, float]


@subroutine
def _tightest_first(floor: Floats, width: float, shift: float) -> Integers:
    """The units that a bound can reach, by distance from the middle of the box. `floor` is ascending."""
    order, count = np.empty(floor.size, np.int64), 0
    low, high = 0, floor.size - 1
    while low <= high:
        room_above, room_below = floor[low] + width - shift, shift - floor[high]
        if min(room_above, room_below) > SLACK:
            break
        if room_above < room_below:
            order[count], low = low, low + 1
        else:
            order[count], high = high, high - 1
        count += 1
    return order[:count]


@subroutine
def _plan(lower: Floats, width: float, mean: Floats, variance: Floats, closing: tuple[float, ...]) -> Floats:
    """For each unit: its mean, then the mean, variance, lean, least and greatest of the sum of all units after it.

    The lean is the scale of the gamma distribution with that sum's variance and skewness.
    """
    plan, third = np.empty((lower.size, 6)), np.empty(lower.size)
    for i in range(lower.size):
        third[i] = truncated_third_moment(lower[i], lower[i] + width, mean[i], variance[i])
    rest_mean, rest_variance, rest_third, least, greatest = closing
    for i in range(lower.size - 1, -1, -1):
        plan[i, 0], plan[i, 1], plan[i, 2] = mean[i], rest_mean, rest_variance
        plan[i, 3], plan[i, 4], plan[i, 5] = 0.5 * rest_third / rest_variance, least, greatest
        rest_mean, rest_variance, rest_third = rest_mean + mean[i], rest_variance + variance[i], rest_third + third[i]
        least, greatest = least + lower[i], greatest + lower[i] + width
    return plan


@subroutine
def _draw_points(lower: Floats, width: float, plan: Floats, points: Floats, left: Floats, rng: Generator) -> Floats:
    """Log weights of LANES points. Keeps the final units in `points`, and takes every unit off the sum `left`."""
    log_weight, uniforms = np.zeros(left.size), np.empty(left.size)
    for i in range(lower.size):
        mean, rest_mean, rest_variance = plan[i, 0], plan[i, 1], plan[i, 2]
        lean, least, greatest, bound = plan[i, 3], plan[i, 4], plan[i, 5], lower[i]
        # The proposal is φ(z) times a second-order expansion of that gamma's log density at what z would leave.
        curvature = max(rest_variance - lean * lean, 0.0) / rest_variance**2
        sd = 1.0 / math.sqrt(1.0 + curvature)
        log_sd, precision = log(sd), 1.0 / sd
        values = points[max(i - lower.size + points.shape[0], 0)]
        for lane in range(left.size):
            uniforms[lane] = rng.random()
        for lane in range(left.size):
            gap = left[lane] - mean - rest_mean
            centre = sd * sd * ((gap + lean) / max(rest_variance + gap * lean, 0.3 * rest_variance) + curvature * mean)
            start = (max(bound, left[lane] - greatest) - centre) * precision
            stop = (min(bound + width, left[lane] - least) - centre) * precision
            x, log_mass, _ = truncated_quantile(start, max(start, stop), uniforms[lane])
            z = centre + sd * x
            log_weight[lane] += log_mass + log_sd + 0.5 * (x - z) * (x + z)
            left[lane] -= z
            values[lane] = z
    return log_weight


@subroutine
def _draw_batch(
    lower: Floats, width: float, plan: Floats, target: float, last: Last, endings: int, rng: Generator
) -> Floats:
    """LANES independent points. Rows: a log scale, then on that scale the weight, and the weight times the proportion.

    Nearly all the variance comes from the final units, so each point is the mean of several endings.
    """
    last_lower, last_variance, steps, _ = last
    cut = max(lower.size - max(_ENDING, steps), 0)
    points, reached, batch = np.empty((max(lower.size - cut, 1), LANES)), np.empty(LANES), np.zeros((3, LANES))
    reached.fill(target)
    head = _draw_points(lower[:cut], width, plan[:cut], points, reached, rng)
    for ending in range(endings):
        left, inside = reached.copy(), np.ones(LANES)
        log_weight = _draw_points(lower[cut:], width, plan[cut:], points, left, rng)
        for lane in range(LANES):
            log_weight[lane] += head[lane] - 0.5 * left[lane] ** 2 / last_variance
        if ending == 0:
            batch[0].fill(log_weight.max())
        if steps:
            inside = inner_proportions(points, left, lower[cut:], last_lower, width, steps, rng)
        for lane in range(LANES):
            weight = math.exp(log_weight[lane] - batch[0, lane]) / endings
            batch[1, lane] += weight
            batch[2, lane] += weight * inside[lane]
    return batch


@subroutine
def _estimate(
    lower: Floats, width: float, plan: Floats, target: float, last: Last, tolerance: float, rng: Generator
) -> tuple[float, float, float, int]:
    """Add points until the tolerance is met: (log integral over R1, proportion, standard error, points)."""
    endings, more_endings = 1, min(lower.size // max(_ENDING, last[2]), _MOST_ENDINGS)
    scale, weight_sum, product_mean, product_squares, count, error = 0.0, 0.0, 0.0, 0.0, 0, np.inf
    while count < MOST_POINTS and not error <= tolerance:
        if count and endings < more_endings:  # single endings were not enough: start again with as many as pay
            endings, weight_sum, product_mean, product_squares, count = more_endings, 0.0, 0.0, 0.0, 0
        batch = _draw_batch(lower, width, plan, target, last, endings, rng)
        scale = scale if count else batch[0, 0]
        for lane in range(LANES):
            factor = math.exp(batch[0, lane] - scale)
            step = factor * batch[2, lane] - product_mean
            count, weight_sum = count + 1, weight_sum + factor * batch[1, lane]
            product_mean += step / count
            product_squares += step * step * (count - 1) / count
        # While the proportion is 0 the error is NaN, and sampling goes on.
        error = math.sqrt(product_squares / (count * (count - 1.0))) / product_mean
        # A miss too rare to have been counted leaves no trace in the spread of the points.
        if product_mean * count > weight_sum * (1.0 - 1e-12):
            error = math.hypot(error, last[3])
    log_integral = scale + math.log(weight_sum / count) - LOG_SQRT_2PI - 0.5 * math.log(last[1])
    return log_integral, product_mean * count / weight_sum, error, count


@kernel
def genz_rows(floors: Floats, widths: Floats, tolerance: float, rng: Generator) -> Floats:
    """For each ascending row: log Pr(R1), log Pr(R2 | R1), the standard error, points, the shift, and V."""
    size = floors.shape[1]
    results = np.empty((6, widths.size))
    log_mass, mean, variance = np.empty(size), np.empty(size), np.empty(size)
    for row in range(widths.size):
        floor, width = floors[row], widths[row]
        shift = solve_shift(floor, width, log_mass, mean, variance)
        order = _tightest_first(floor, width, shift)
        merged, steps, unseen, last_lower = size - order.size, 0, 0.0, 0.0
        # The slack units close the sum as one normal; failing any, the slackest unit does.
        closing = (0.0, max(float(merged), 1.0), 0.0, -_UNBOUNDED, _UNBOUNDED)
        if merged == 0:
            last, order = order[-1], order[:-1]
            last_lower, expected = floor[last] - shift, math.exp(log_mass[last])
            if expected < SMALLEST_PROPORTION:
                third = truncated_third_moment(last_lower, last_lower + width, mean[last], variance[last])
                closing = (mean[last], variance[last], third, last_lower, last_lower + width)
            else:
                steps, unseen = inner_steps(expected), 1.0 - expected
        lower, means, variances = np.empty(order.size), np.empty(order.size), np.empty(order.size)
        for i in range(order.size):
            lower[i], means[i], variances[i] = floor[order[i]] - shift, mean[order[i]], variance[order[i]]
        plan = _plan(lower, width, means, variances, closing)
        log_integral, proportion, error, points = _estimate(
            lower, width, plan, -size * shift, (last_lower, max(float(merged), 1.0), steps, unseen), tolerance, rng
        )
        results[0, row], results[1, row] = log_integral + log_tilt_factor(size, shift), math.log(proportion)
        results[2, row], results[3, row] = error + size * ROUNDING_PER_UNIT, points
        results[4, row], results[5, row] = shift, add_up(variance)
    return results
