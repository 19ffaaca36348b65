# Simulates units.csv and writes what R's survey package (4.1.1) makes of it to estimates.csv.
# Run it in this folder: Rscript reference.R
suppressPackageStartupMessages(library(survey))
set.seed(1)
level <- 0.9
threshold <- 9
probabilities <- c(median = 0.5, quantile_0.25 = 0.25, quantile_0.75 = 0.75)

draw <- function(stratum, N, n, certain = 0, poisson = FALSE) {
  size <- rlnorm(N, 0, 0.4)
  y <- round(3 + 5 * size * rlnorm(N, 0, 0.3), 2)
  pi <- round(n * size / sum(size), 6)
  drawn <- if (poisson) which(runif(N) < pi) else sample(N, n, prob = pi)
  data.frame(
    stratum, y = c(y[drawn], round(rlnorm(certain, 2.6, 0.5), 2)), pi = c(pi[drawn], rep(1, certain)),
    population_size = N + certain, expected_size = n
  )
}
take_all <- data.frame(stratum = "all", y = c(7.5, 21, 34.25), pi = 1, population_size = 3, expected_size = 0)
cases <- list(
  unstratified = draw("a", 200, 30),
  stratified = rbind(draw("a", 150, 20), draw("b", 60, 12), draw("c", 300, 15)),
  certainty = rbind(draw("a", 120, 20, certain = 4), draw("b", 80, 15), take_all),
  poisson = draw("a", 200, 35, poisson = TRUE),
  poisson_stratified = rbind(draw("a", 120, 25, 2, TRUE), draw("b", 90, 20, 0, TRUE), take_all)
)

# survey's default rule, but for one slip: below the smallest value's share it gives the second smallest.
inverse_cdf <- function(x, w, p) if (p < w[which.min(x)] / sum(w)) min(x) else survey:::qrule_math(x, w, p)

estimate <- function(case, method) {
  units <- cases[[case]]
  poisson <- startsWith(case, "poisson")
  N <- sum(units$population_size[!duplicated(units$stratum)])
  certain <- units$pi == 1
  units$above <- as.numeric(units$y > threshold)
  # Certainty units are a stratum sampled in full; the others have no finite-population correction.
  units$group <- ifelse(certain, "certain", units$stratum)
  units$fpc <- ifelse(certain, sum(certain), Inf)
  design <- if (any(certain)) {
    svydesign(id = ~1, strata = ~group, probs = ~pi, fpc = ~fpc, data = units)
  } else {
    svydesign(id = ~1, strata = ~group, probs = ~pi, data = units)
  }

  x <- NULL
  if (method != "ht") {
    totals <- NULL
    for (name in unique(units$stratum[!certain])) {
      inside <- units$group == name
      first <- which(inside)[1]
      x <- cbind(x, inside, if (method == "greg") inside * units$pi)
      count <- units$population_size[first] - sum(certain & units$stratum == name)
      totals <- c(totals, count, if (method == "greg") units$expected_size[first])
    }
    x <- x + 0
    colnames(x) <- names(totals) <- paste0("x", seq_along(totals))
    design$variables <- cbind(design$variables, x)
    design <- calibrate(design, reformulate(colnames(x), intercept = FALSE), totals)
  }

  # For a pps design, survey's ppsvar() computes the calibration residuals and then does not use them.
  # So the g-weighted residuals are formed here, and survey gives the Poisson variance of their total.
  poisson_se <- function(values) {
    if (!is.null(x)) values <- lm.wfit(x, values, 1 / units$pi)$residuals
    units$score <- values * weights(design) * units$pi
    SE(svytotal(~score, svydesign(id = ~1, probs = ~pi, pps = poisson_sampling(units$pi), data = units)))
  }
  z <- qnorm((1 + level) / 2)
  linear <- function(column, divisor) {
    total <- svytotal(reformulate(column), design)
    se <- as.numeric(if (poisson) poisson_se(units[[column]]) else SE(total))
    c(coef(total), se, coef(total) - z * se, coef(total) + z * se) / divisor
  }
  woodruff <- function(p) {
    row <- svyquantile(~y, design, p, alpha = 1 - level, df = Inf, qrule = inverse_cdf)$y
    if (!poisson) return(row[c(1, 4, 2, 3)])
    below <- as.numeric(units$y <= row[1])
    share <- weighted.mean(below, weights(design))
    margin <- z * as.numeric(poisson_se(below - share)) / sum(weights(design))
    limits <- as.numeric(coef(svyquantile(~y, design, share + c(-margin, margin), ci = FALSE, qrule = inverse_cdf)))
    c(row[1], diff(limits) / (2 * z), limits)
  }
  rows <- rbind(
    total = linear("y", 1), mean = linear("y", N), t(sapply(probabilities, woodruff)),
    share_above_9 = linear("above", N)
  )
  colnames(rows) <- c("estimate", "sd", "lower", "upper")
  data.frame(case, method, quantity = rownames(rows), rows)
}

save_rows <- function(parts, file) write.csv(do.call(rbind, parts), file, row.names = FALSE, quote = FALSE)
save_rows(lapply(names(cases), function(case) cbind(case, cases[[case]])), "units.csv")
runs <- expand.grid(method = c("ht", "hajek", "greg"), case = names(cases), stringsAsFactors = FALSE)
save_rows(Map(estimate, runs$case, runs$method), "estimates.csv")
