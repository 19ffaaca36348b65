"""Every constant of the method. docs/methods.md has the same table."""

# The working model.
VARIANCE_POWERS = (0.0, 0.5, 1.0)  # γ: from a constant sd to one in proportion to size
RIDGES = (0.01, 1.0, 10.0, 100.0)  # penalties on covariates, from next to none to next to leaving them out
EVIDENCE_WEIGHT_POWER = 0.5  # of the odds: a model must suit the small units, which are most of those predicted
EVIDENCE_TEMPER = 0.25  # real errors are far from normal, and overstate the evidence for one form
COVARIATE_REACH = 2.0  # in ranges of the sample: a covariate's effect further out is unknown
MOST_LEVERAGE = 0.9  # a row that alone fixes a term would otherwise have an infinite error

# Shrinkage.
EFFECT_DEGREES = 3.0  # of Student's t: the heaviest tails that have a variance
EFFECT_SCALES = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # in standard errors, from full pooling to none
PRIOR_ROWS = 3.0  # what the other groups count for in a group's variance, and among its donors
SMALL_STRATUM = 10.0  # what the borrowed rows count for, in a stratum's own
VARIANCE_OFFSET = 0.01  # of the mean variance, so that a group with none does not make the geometric mean 0

# Totals.
TRIM = 0.3  # of the most extreme weighted residual on each side, left out of the centre
WHOLE_TAIL = 0.3  # units as extreme as any seen, added for each standard error of a draw
GROUP_TAIL = 0.5  # the same for a stratum or domain, whose few rows show less of the tail
UNSEEN_CHANCE = 0.25  # of the draws on each side, which hold units of a kind that was not seen
LEAST_SHAPE = 0.1  # of a nearly certain row's random weight, which would otherwise be 0 in almost every draw
PROPORTION_ROUNDING = 1e-3  # within which y is one multiple of π, which is often saved with few digits

# Copies.
LEAST_COPIES = 2  # of a row
LEAST_ROWS = 500  # of a drawn population, so that a small sample's quantiles are smooth
LOANS = 8  # that a frame's units share, in a window and for each N/n of them: their chance is then lost in the rows'
VARIATES = 128  # of those loans' noise in a draw, times n^SMOOTHING_RATE: so many can be reused
BORROWED_ROWS = 32  # by each stratum: fewer could not have both its known mean size and its spread
SIZE_CLASSES = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0)  # edges in sds of log size; their counts hold over many small strata
SIZE_SMOOTHING = 3.0  # the kernel's share of the variance of log size, times n^SMOOTHING_RATE
VALUE_SMOOTHING = 1.5  # the same for log |y|
SMOOTHING_RATE = 0.5  # so that the kernel's bias falls as fast as the sampling error
PULL = 0.6  # how much of the kernel's variance is taken back; not all, as a sample understates a skewed spread
WINDOW_RATE = 0.6  # a donor is within this power of its pool's size, in rank
CURVE_DOUBT = 0.25  # the sd of a factor on moves along the curve, whose local slope may not be its overall one
MOST_NOISE = 2.0  # of the kernel's variance, in the cell's: a small sample's could otherwise be absurd
CURVE_RIDGE = 0.1  # keeps the curve in logs defined where sizes are equal or covariates collinear
RANGE_REACH = 3.0  # how far a copy may pass the sample's extremes, in the spread of the √n values at that end

# Steps of fixed number.
BACKFITS = 3  # of the curve in logs and the groups' levels
TILTS = 5  # towards a stratum's known mean size
MOST_RAKES = 50  # between the sizes of strata and of domains
MARGIN_SWEEPS = 10  # of a crossing's cells towards each column's margins
MOST_STRETCHES = 4  # towards a group's total, before units are replaced
MOST_MISPLACED = 0.1  # of the units: raking that leaves more in the wrong domain has failed

# Weighted designs.
TAIL_DEGREES = 22.0  # over the degrees of freedom, the whole's tail: what t leaves uncovered falls as 1/n
MOST_TAIL = 0.8  # of that; with fewer clusters t's own tails do the rest
UNSEEN_ROWS = 1.5  # effective rows in a surprise: events that were not seen may come several to a cluster
MOST_SIZE_GAP = 3.0  # standard errors from Σ 1/π to N, beyond which the weights' own total is no guide
LEAST_CLUSTER_SHAPE = 0.01  # of a cluster's random weight: a pair then is a random half-sample
LEAST_FACTOR = 1e-3  # on a weight, so that no domain or level of a margin is ever empty
LENT_ROWS = 12  # of the whole to each domain, enough for a tail of a tenth
POSSIBLE_SHARE = 1e-12  # of a domain, at each of the sample's extremes, so that tilting can reach any mean between
RESPONSE_SWEEPS = 5  # of raking those who answered to everyone
LEAST_WEIGHTED_ROWS = 3000  # of a drawn population; a sample this large needs no smoothing
MOST_COPIES = 16  # of a row: more would not make its kernel smoother
SCORE_SMOOTHING = 1.0  # the kernel's sd in normal scores, times the effective size to half of SMOOTHING_RATE
MOST_WIDTH = 0.6  # of that kernel: a tiny sample would otherwise be made normal
SCORE_WINDOW = 0.5  # in normal scores, on each side of a row, over which the quantile curve's slope is taken
MOST_BEND = 1.5  # of that curve: a lognormal's is its σ, and a gap in the sample would give any
HEAP = 0.3  # times √n: so many rows with one value are a step in the distribution as large as its error
WIDENING = 2.0  # the mean tilt towards both tails, in squared normal scores, times the effective size
