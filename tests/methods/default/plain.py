"""The default method written again from docs/methods.md, in its symbols: one draw at a time, plainly and slowly.

It shares only its constants with the package.
It leaves out the special samples, replacement, stated kinds, categories, and outcomes that are mostly a multiple of π.
Every stratum and domain needs a few rows.
"""

from itertools import product
from types import SimpleNamespace as Record

import numpy as np
from scipy import stats

from ppsbayes.methods.default import constants as C


def rows_of(sample, frame=None, domain_sizes=None):
    """`sample` has y, pi, N, and strata and domains counted from 0. A frame has the unsampled units, and their x."""
    drawn = sample[sample.pi < 1]
    d = Record(sample=sample, frame=frame, n=len(drawn), **{name: drawn[name].to_numpy() for name in drawn})
    d.o = 1 / d.pi - 1
    d.rho, d.q = np.minimum(d.o, 1), d.o / (1 + d.o)
    d.cell = np.unique(np.c_[d.stratum, d.domain], axis=0, return_inverse=True)[1].ravel()
    d.n_h = np.bincount(d.stratum)
    d.unsampled = sample.groupby("stratum").N.first().to_numpy() - np.bincount(sample.stratum)
    d.unsampled_pi = d.n_h - np.bincount(d.stratum, d.pi)
    d.by_domain = None if domain_sizes is None else domain_sizes - np.bincount(sample.domain)
    d.X, d.sums = np.c_[np.ones(d.n), d.pi], np.array([d.unsampled.sum(), d.unsampled_pi.sum()])
    if frame is not None:
        reach = C.COVARIATE_REACH * np.ptp(d.x)
        d.frame_x = np.clip(frame.x.to_numpy(), d.x.min() - reach, d.x.max() + reach)
        d.X, d.sums = np.c_[d.X, d.x - d.x.mean()], np.r_[d.sums, np.sum(d.frame_x - d.x.mean())]
    d.yes_no, d.whole_numbers = sample.y.isin([0, 1]).all(), np.all(sample.y % 1 == 0)
    return d


def random_weights(d, rng):
    a = np.maximum(d.q, C.LEAST_SHAPE)
    G = rng.gamma(a) / a
    return G, (G - 1) * np.sqrt(a)


def shrink(x, V):
    """k and Var(θ | x), by summing over a fine grid of θ."""
    taus, z = np.array(C.EFFECT_SCALES) * np.sqrt(np.median(V)), np.linspace(-12, 12, 2401)
    theta = x[:, None] + np.sqrt(V)[:, None] * z
    joint = np.array([stats.t.pdf(theta, C.EFFECT_DEGREES, scale=tau) * stats.norm.pdf(z) for tau in taus])
    marginal = joint.sum(axis=2, keepdims=True)
    of_tau = (taus if len(x) > 1 else 1) * marginal.prod(axis=1).ravel()
    posterior = np.average(joint / marginal, axis=0, weights=of_tau)
    mean = np.sum(posterior * theta, axis=1)
    return mean / x, np.sum(posterior * (theta - mean[:, None]) ** 2, axis=1)


def moments(x, u, group):
    """A function that gives the groups' means and variances under uG. How far they are shrunk is settled without G."""
    mass, rows, k = np.bincount(group, u), np.count_nonzero(u), 0
    if len(mass) > 1 and np.ptp(x[u > 0]) > 0:
        own, overall = np.bincount(group, u * x) / mass, u @ x / u.sum()
        within = (u @ (x - own[group]) ** 2 + u @ (x - overall) ** 2 / rows) / (rows - len(mass) + 1)
        k = shrink(own - overall, within / mass)[0]

    def under(G=1):
        def mixed(values, share):
            w = u * G
            return share * np.bincount(group, w * values) / np.bincount(group, w) + (1 - share) * (w @ values) / w.sum()

        means = mixed(x, k)
        return means, mixed((x - means[group]) ** 2, mass / (mass + C.PRIOR_ROWS))

    return under


def least_squares(d, u, terms, ridge):
    """The matrix that turns y into coefficients."""
    used = [*terms, *range(2, d.X.shape[1])]
    X, A = d.X[:, used], np.zeros(d.X.T.shape)
    penalty = np.diag([ridge / np.sqrt(d.n) * (u @ d.X[:, j] ** 2) * (j >= 2) for j in used])
    A[used] = np.linalg.solve((X.T * u) @ X + penalty, X.T * u)
    return A


def working_model(d):
    v = d.o**C.EVIDENCE_WEIGHT_POWER
    v *= v.sum() / (v @ v)
    middle = stats.gmean(d.pi, weights=v)  # with π in this unit, the evidence for different γ can be compared
    variants = []
    for gamma, terms, ridge in product(C.VARIANCE_POWERS, ([0], [1], [0, 1]), C.RIDGES):
        u = d.rho * (d.pi / middle) ** (-2 * gamma)
        A = least_squares(d, u, terms, ridge)
        squares = u * (d.y - d.X @ A @ d.y) ** 2
        evidence = -v.sum() / 2 * np.log(v @ squares) - np.trace(d.X @ A) / 2 * np.log(d.n)
        variants.append((A, gamma, ridge, evidence, np.mean(squares**2) / np.mean(squares) ** 2))
    As, gammas, ridges, evidence, kurtosis = map(np.array, zip(*variants, strict=True))
    p = np.zeros(len(variants))
    for gamma in C.VARIANCE_POWERS:
        own = evidence[gammas == gamma]
        given = np.exp(C.EVIDENCE_TEMPER * (own - own.max()))
        overstated = max(1, (kurtosis[evidence.argmax()] - 1) / 2)
        p[gammas == gamma] = given / given.sum() * np.exp((own.max() - evidence.max()) / overstated)
    p /= p.sum()
    A, totals = np.average(As, axis=0, weights=p), d.sums @ As @ d.y
    fit = Record(beta=A @ d.y, m=d.X @ A @ d.y, h=np.diag(d.X @ A), a=d.sums @ A, total=p @ totals)
    fit.scale = lambda pi: (pi / middle) ** (p @ gammas)
    fit.e, fit.s, fit.B = d.y - fit.m, fit.scale(d.pi), p @ (totals - fit.total) ** 2
    fit.ridge = stats.gmean(ridges, weights=p)
    return fit


def lopsidedness(values):
    return max(values.max(), 0) - max(-values.min(), 0)


def unseen(d, fit, weights, r):
    """X and P, each below and above."""
    X = weights.max() * np.maximum([np.max(-d.rho * r), np.max(d.rho * r)], 0)
    m = np.clip(fit.m, 0, 1)
    return X, d.yes_no * np.max(weights * np.array([m, 1 - m]) / fit.s, axis=1)


def whole_correction(d, fit):
    greg = d.o + (d.sums - d.o @ d.X) @ least_squares(d, d.o / fit.s**2, [0, 1], fit.ridge)
    x = (greg - fit.a) @ d.y
    k = shrink(np.array([x]), np.array([(greg - fit.a) ** 2 @ fit.e**2]))[0][0]
    w, e = fit.a + k * (greg - fit.a), fit.e / (1 - np.minimum(fit.h, C.MOST_LEVERAGE))
    z = np.sqrt(w**2 + d.o) * e
    z = (z - (np.bincount(d.stratum, z) / d.n_h)[d.stratum]) * np.sqrt(d.n_h / (d.n_h - 1))[d.stratum]
    X, P = unseen(d, fit, fit.s * np.sqrt(w**2 + d.o), e / fit.s)
    c, W = k * x - C.TRIM * lopsidedness(w * e), (1 - k) ** 2 * fit.B
    nu = max(d.n - fit.h.sum() - (len(d.n_h) - 1), C.PRIOR_ROWS)
    return Record(c=c, z=z, W=W, V=z @ z + W, X=X, P=P, f=1, nu=nu, tails=C.WHOLE_TAIL * X)


def group_corrections(d, fit, group):
    inside = group == np.arange(group.max() + 1)[:, None]  # so that w, r and z have a line for each group
    w = inside * d.o * fit.s
    w /= w.sum(axis=1, keepdims=True)
    r = inside * (fit.e / fit.s - (w @ (fit.e / fit.s))[:, None])
    x = w @ (fit.e / fit.s) - C.TRIM * np.array([lopsidedness(line) for line in w * r])
    n_g, design = 1 / np.sum(w**2, axis=1), np.sum(w**2 / d.q, axis=1)
    z = w * r / np.sqrt(d.q * (1 - np.minimum(1 / n_g, C.MOST_LEVERAGE))[:, None])
    delta, own = n_g - 1, np.sum(z**2, axis=1) / design
    omega, with_one_more = delta / (delta + C.PRIOR_ROWS), np.r_[delta, 1]
    mean = np.average(np.r_[own, np.var(d.rho * fit.e / fit.s)], weights=with_one_more)
    typical = stats.gmean(np.r_[own + C.VARIANCE_OFFSET * mean, mean], weights=with_one_more)
    D = design * (omega * own + (1 - omega) * typical)
    centre = np.average(x, weights=n_g / (n_g + np.median(n_g)))
    k, variance = shrink(x - centre, D)
    V = variance + np.maximum(D - variance, 0) * omega**2
    for g, f in enumerate(np.minimum(V / D, 1)):
        t = Record(c=centre + k[g] * (x[g] - centre), z=z[g] * np.sqrt(f * omega[g]), V=V[g], f=f)
        t.W, t.nu = t.V - t.z @ t.z, (delta[g] + C.PRIOR_ROWS) / k[g] ** 2
        t.X, t.P = unseen(d, fit, w[g] / np.sqrt(d.q), r[g])
        pulled = omega[g] * (x[g] - t.c)
        t.tails = f * C.GROUP_TAIL * t.X + np.maximum([-pulled, pulled], 0) / 2
        t.unit_variance = (1 - f) * mean
        yield t


def error(t, xi, rng):
    E = t.z @ xi + rng.normal(0, np.sqrt(t.W)) + np.sum(t.z**3) / (3 * t.V)
    U, (below, above) = rng.random(), np.maximum(t.P - t.X, 0)
    surprise = below * np.log(U) * (U < C.UNSEEN_CHANCE) - above * np.log(1 - U) * (1 - U < C.UNSEEN_CHANCE)
    return E * np.sqrt(t.nu / rng.chisquare(t.nu)) * (1 + t.tails[int(E > 0)] / np.sqrt(t.V)) + t.f * surprise


def group_totals(corrections, group, count, m, s, whole, xi, rng):
    sum_m, sum_s, sum_s2 = (np.bincount(group, count * each) for each in (m, s, s**2))
    of_units = np.array([t.unit_variance for t in corrections]) * sum_s2
    totals = rng.normal(sum_m + sum_s * [t.c + error(t, xi, rng) for t in corrections], np.sqrt(of_units))
    variances = sum_s**2 * [t.V + np.sum((t.f * np.maximum(t.P - t.X, 0)) ** 2) for t in corrections] + of_units
    return totals + (whole - totals.sum()) * variances / variances.sum()


def kernel(d, x, means_and_variances, strength, rng):
    """Each row's centre and variance."""
    mu, variance = (each[d.cell] for each in means_and_variances)
    mean = strength * d.n**-C.SMOOTHING_RATE
    b, noise = min(rng.uniform(0, 2 * mean), 1), min(rng.exponential(mean), C.MOST_NOISE)
    return mu + np.sqrt(1 - C.PULL * b) * (x - mu), noise * variance


def borrowed_rows(d, h):
    """Those nearest to the stratum, when strata stand by mean π with their rows in no order of size."""
    scattered = np.argsort(np.lexsort((d.pi, d.stratum))) * (5**0.5 - 1) / 2 % 1
    order = np.lexsort((scattered, d.stratum, (d.n_h / (d.n_h + d.unsampled))[d.stratum]))
    middle = np.flatnonzero(d.stratum[order] == h)[0] - 0.5
    others = order[d.stratum[order] != h]
    return others[np.argsort(np.abs(np.arange(len(others)) - middle), kind="stable")[: C.BORROWED_ROWS]]


def copies_of(d):
    """What is the same in every draw. Copies are in order of stratum, domain and size."""
    each = int(np.ceil(max(C.LEAST_COPIES, C.LEAST_ROWS / d.n)))
    copies = [(d.stratum[i], d.domain[i], d.pi[i], i, 1 / each) for i in range(d.n)] * each
    for h in range(len(d.n_h) if d.stratum.any() else 0):
        lent = borrowed_rows(d, h)
        copies += [(h, d.domain[i], d.pi[i], i, C.SMALL_STRATUM / len(lent)) for i in lent]
    stratum, domain, pi, row, share = map(np.array, zip(*sorted(copies), strict=True))
    share *= (d.n_h / (d.n_h + C.SMALL_STRATUM))[stratum]
    units = Record(row=row, pi=pi, stratum=stratum, domain=domain, share=share)
    units.mean_pi = (d.n_h / (d.n_h + d.unsampled))[d.stratum]
    units.x, u = np.log(d.pi / units.mean_pi), d.o * d.pi
    units.moments = moments(units.x, u, d.cell)
    units.edges = u @ units.x / u.sum() + np.sqrt(np.cov(units.x, aweights=u, ddof=0)) * np.array(C.SIZE_CLASSES)
    if d.by_domain is None and d.domain.any():
        root = np.sqrt(np.bincount(d.domain, d.q))
        shrunk = root.mean() + shrink(root - root.mean(), np.full(len(root), 1 / 4))[0] * (root - root.mean())
        units.share *= ((shrunk / root) ** 2)[units.domain]
    return units


def sizes(d, units, G, rng):
    """Each copy's π, weight and class of size."""
    c, v = kernel(d, units.x, units.moments(G), C.SIZE_SMOOTHING, rng)
    mean_pi = (d.n_h / (d.n_h + d.unsampled))[units.stratum]
    spread = np.log(1 + 1 / mean_pi) / np.log(1 + 1 / units.mean_pi[units.row])
    x = rng.normal((c - v)[units.row], np.sqrt(v[units.row])) * spread
    w = units.share * (d.o * d.pi * G * np.exp(v / 2 - c))[units.row] / mean_pi
    return np.minimum(mean_pi * np.exp(x), 1), w, np.searchsorted(units.edges, x)


def tilted(w, relative):
    """One step of linear calibration towards a mean relative size of 1."""
    t, excess = 1 / (1 + relative), w * (relative - 1)
    t -= w @ t / w.sum()
    return w * (1 + np.clip(-excess.sum() / (excess @ t), -0.9, 0.9) * t)


def raked(w, group, known):
    return w * known[group] / np.bincount(group, w)[group]


def calibrated(d, units, pi, w, classes, rng):
    """Each copy's π and whole number of units."""
    strata = [units.stratum == h for h in range(len(d.n_h))]
    relative = pi / (d.unsampled_pi / d.unsampled)[units.stratum]
    for _ in range(C.TILTS):
        w = tilted(w, relative)
    w *= d.unsampled.sum() / w.sum()
    by_class = np.bincount(classes, w)
    by_domain = np.bincount(units.domain, w)
    for _ in range(C.TILTS if len(strata) > 1 or d.by_domain is not None else 0):
        if len(strata) > 1:
            w = raked(raked(w, units.stratum, d.unsampled), classes, by_class)
            w = raked(w, units.domain, by_domain)
        for own in strata:
            w[own] = tilted(w[own], relative[own])
        for _ in range(C.MOST_RAKES):
            w = raked(w, units.stratum, d.unsampled)
            if d.by_domain is None or np.abs(np.bincount(units.domain, w) - d.by_domain).max() < 1e-3:
                break
            w = raked(w, units.domain, d.by_domain)
    for _ in range(100):  # until the rounding keeps the domains' sizes too
        count = np.concatenate([np.diff(np.floor(w[own].cumsum() + rng.random()), prepend=0) for own in strata])
        if d.by_domain is None or np.all(np.bincount(units.domain, count) == d.by_domain):
            break
    return pi * (d.unsampled_pi / np.bincount(units.stratum, count * pi))[units.stratum], count.astype(int)


def donor_windows(d, units, of_rows, of_units):
    """By unit: the chance of each pool, and which rows, in order of rank, are near it there."""
    order, chances, windows = np.argsort(of_rows), [], []
    ranked = np.r_[of_rows[order], np.inf]
    ranked_as = ranked[np.searchsorted(ranked, of_units)]  # a frame's unit has the rank of the next row above it
    for h, g, own in zip(units.stratum, units.domain, ranked_as, strict=True):
        pools = [same[order] for same in (d.domain == g, d.stratum == h) if not same.all()]
        pools = [pools[0] & pools[1], *pools] if len(pools) == 2 else pools
        taken = np.array([pool.sum() / (pool.sum() + C.PRIOR_ROWS) for pool in pools] + [1])
        chances.append(taken * np.r_[1, np.cumprod(1 - taken[:-1])])
        windows.append([])
        for pool in [*pools, np.full(d.n, True)]:
            below, above = pool & (of_rows[order] < own), pool & (of_rows[order] > own)
            ranks_away = below * below[::-1].cumsum()[::-1] + above * above.cumsum()
            windows[-1].append(pool & (ranks_away <= round(pool.sum() ** C.WINDOW_RATE)))
    return order, np.array(chances), np.array(windows)


def spread_evenly(count, step, rng):
    """Each is uniform, but together they leave no gaps. G already holds the chance in which units there are."""
    return (rng.random() + step * np.arange(count))[:, None] % 1


def donors(order, chances, windows, weights, rng):
    pool = np.argmax(chances.cumsum(axis=1) > spread_evenly(len(chances), np.sqrt(2), rng), axis=1)
    running = np.cumsum(windows[np.arange(len(pool)), pool] * weights[order], axis=1)
    return order[np.argmax(running > running[:, -1:] * spread_evenly(len(pool), (1 + np.sqrt(5)) / 2, rng), axis=1)]


def curve_of(d, units):
    """`rows` and `units` are their heights on the curve, apart from η log π."""
    q, logs = d.q * (d.y != 0), np.log(np.abs(d.y) + (d.y == 0))
    Z, of_units = np.log(d.pi)[:, None], np.empty((len(units.pi), 0))
    if d.frame is not None:
        seen, others = (np.arcsinh(x / np.abs(d.x[d.x != 0]).min()) for x in (d.x, d.frame_x))
        Z, of_units = np.c_[Z, seen / seen.std()], others[:, None] / seen.std()
    centred = Z - q @ Z / q.sum()
    A = np.linalg.solve((centred.T * q) @ centred + C.CURVE_RIDGE * np.eye(Z.shape[1]), centred.T * q)
    by_stratum, by_domain = np.zeros(len(d.n_h)), np.zeros(d.domain.max() + 1)
    for _ in range(C.BACKFITS):
        slopes = A @ (logs - by_stratum[d.stratum] - by_domain[d.domain])
        by_stratum = moments(logs - Z @ slopes - by_domain[d.domain], q, d.stratum)()[0]
        by_domain = moments(logs - Z @ slopes - by_stratum[d.stratum], q, d.domain)()[0]
    curve = Record(eta=slopes[0], rows=Z[:, 1:] @ slopes[1:] + by_stratum[d.stratum] + by_domain[d.domain])
    curve.units = of_units @ slopes[1:] + by_stratum[units.stratum] + by_domain[units.domain]
    curve.covariate_effects = Z[:, 1:] @ slopes[1:], of_units @ slopes[1:]
    curve.e = logs - curve.eta * np.log(d.pi) - curve.rows
    curve.eta_sd, curve.moments = np.linalg.norm(A[0] * curve.e), moments(curve.e, q, d.cell)()
    return curve


def values(d, curve, donor, pi, rng):
    """Each unit's value, and whether it stayed."""
    c, v = kernel(d, curve.e, curve.moments, C.VALUE_SMOOTHING, rng)
    along = rng.normal(curve.eta, curve.eta_sd) * np.log(pi / d.pi[donor]) + curve.units - curve.rows[donor]
    along *= rng.normal(1, C.CURVE_DOUBT)
    smoothing = rng.normal(c[donor], np.sqrt(v[donor])) - curve.e[donor]
    t = np.sum(d.y == d.y[:, None], axis=1) - 1
    stays = rng.random(len(donor)) < np.where(d.y == 0, 1, t**4 / (t**4 + d.n**2) * t / (t + 1))[donor]
    stays |= d.yes_no
    return d.y[donor] * np.exp(np.where(stays, 0, along + smoothing)), stays


def bounds_of(d):
    def beyond(y):
        top, spread = y.max(), y.max() - np.sort(y)[-1 - int(np.sqrt(len(y)))]
        return top + max(C.RANGE_REACH * spread, top - y[y < top].max())

    y = d.sample.y.to_numpy()
    return (0, 1) if d.yes_no else (max(-beyond(-y), 0 if y.min() >= 0 else -np.inf), beyond(y))


def stretch(y, free, total, low, high):
    for _ in range(C.MOST_STRETCHES):
        gap = total - y.sum()
        step = np.minimum(free * np.abs(y), high - y if gap > 0 else y - low)
        if abs(gap) < step.sum():
            return y + gap / step.sum() * step
        y = y + np.sign(gap) * step
    return y


def close(d, y, copy, total, whole_numbers, rng):
    """`y` is by unit. The copies are taken in a random order, and the last unit goes only as far as is needed."""
    gap = np.floor(total - y.sum() + rng.random()) if whole_numbers else total - y.sum()
    if abs(gap) > 1e-9 * abs(total):
        order = np.argsort(rng.random(copy.max() + 1)[copy])
        room = np.maximum(d.y.max() - y if gap > 0 else y - d.y.min(), 0)[order]
        y[order] += np.sign(gap) * np.clip(abs(gap) - (room.cumsum() - room), 0, room)
    return y


def meeting(d, y, stays, count, targets, bounds, rng):
    """The values of all the unsampled units. `targets` pairs each group's copies with its total."""
    copy = np.repeat(np.arange(len(y)), count)
    y = np.clip(y, *bounds)[copy]
    for place, (own, total) in enumerate(targets):
        own, last = own[copy], place == len(targets) - 1
        y[own] = stretch(y[own], ~stays[copy[own]], total, *bounds)
        if last and d.whole_numbers:
            y = np.floor(y + rng.random(len(count))[copy])
        y[own] = close(d, y[own], copy[own], total, last and d.whole_numbers, rng)
    return y


def populations(d, rng):
    """Without end: the values, strata and domains of the unsampled units."""
    fit = working_model(d)
    whole, bounds = whole_correction(d, fit), bounds_of(d)
    parts = {by: list(group_corrections(d, fit, vars(d)[by])) for by in ("domain", "stratum") if vars(d)[by].any()}
    if d.frame is None:
        units = copies_of(d)
        windows, donor_weights = donor_windows(d, units, d.pi, units.pi), d.rho
    else:
        units = Record(**{name: d.frame[name].to_numpy() for name in d.frame})
        pi, count = units.pi, np.ones(len(units.pi), int)
        m = np.c_[count, pi, d.frame_x - d.x.mean()] @ fit.beta
    curve = curve_of(d, units)
    if d.frame is not None:  # of an amount, with a covariate
        heights = (curve.eta * np.log(each) + x for each, x in zip((d.pi, pi), curve.covariate_effects, strict=True))
        windows, donor_weights = donor_windows(d, units, *heights), d.o
    while True:
        G, xi = random_weights(d, rng)
        total, targets = fit.total + whole.c + error(whole, xi, rng), []
        if d.frame is None:
            pi, count = calibrated(d, units, *sizes(d, units, G, rng), rng)
            m = fit.beta[0] + fit.beta[1] * pi
        for by, corrections in parts.items():
            totals = group_totals(corrections, vars(units)[by], count, m, fit.scale(pi), total, xi, rng)
            targets += [(vars(units)[by] == g, each) for g, each in enumerate(totals)]
        y, stays = values(d, curve, donors(*windows, G * donor_weights, rng), pi, rng)
        y = meeting(d, y, stays, count, [*targets, (np.full(len(y), True), total)], bounds, rng)
        yield y, np.repeat(units.stratum, count), np.repeat(units.domain, count)
