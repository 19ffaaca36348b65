# Simulates small-units.csv, whose strata have one to five units, and writes to small-estimates.csv what R's survey
# package (4.1.1) makes of it. Run it in this folder: Rscript small_strata.R
suppressPackageStartupMessages(library(survey))
options(survey.lonely.psu = "adjust")
set.seed(2)
level <- 0.9
z <- qnorm((1 + level) / 2)

draw <- function(stratum, N, n, certain = 0) {
  size <- rlnorm(N, 0, 0.4)
  y <- round(10 * size * rlnorm(N, 0, 0.5) - 4, 2)
  pi <- round(n * size / sum(size), 6)
  drawn <- sample(N, n, prob = pi)
  data.frame(
    stratum, y = c(y[drawn], round(rlnorm(certain, 2.6, 0.5), 2)), pi = c(pi[drawn], rep(1, certain)),
    population_size = N + certain, expected_size = n
  )
}
strata <- function(sizes, certain) {
  do.call(rbind, Map(draw, letters[seq_along(sizes)], sample(20:60, length(sizes)), sizes, certain))
}
cases <- list(
  pairs = strata(rep(2, 10), c(2, rep(0, 9))),
  lonely = strata(c(5, 1, 2, 3, 1, 4, 2, 1), c(0, 1, 0, 2, 0, 0, 0, 0))
)

estimate <- function(case, method) {
  units <- cases[[case]]
  sizes <- tapply(units$population_size, units$stratum, max)
  certain <- units$pi == 1
  units$above <- as.numeric(units$y > 9)
  units$group <- ifelse(certain, "certain", units$stratum)
  units$fpc <- ifelse(certain, sum(certain), Inf)
  units$one <- as.numeric(!certain)
  units$size <- units$one * units$pi
  design <- svydesign(id = ~1, strata = ~group, probs = ~pi, fpc = ~fpc, data = units)
  known <- c(one = sum(sizes) - sum(certain), size = sum(!certain))
  if (method == "hajek") design <- calibrate(design, ~ 0 + one, known[1])
  if (method == "greg") design <- calibrate(design, ~ 0 + one + size, known)
  if (method == "hajek_by_stratum") {
    design <- postStratify(design, ~group, data.frame(
      group = c(names(sizes), "certain"), Freq = c(sizes - tapply(certain, units$stratum, sum), sum(certain))
    ))
  }

  # This version measures a lonely unit from 0, which is the grand mean of calibrated scores but not of HT's.
  # So HT's scores are centred first, which leaves the variance of every other stratum as it is.
  total <- function(values, centre = method == "ht") {
    centred <- values - centre * units$size * mean((values / units$pi)[!certain])
    c(sum(weights(design) * values), SE(svytotal(matrix(centred), design)))
  }
  normal <- function(pair) c(pair, pair[1] + c(-z, z) * pair[2])
  rows_of <- function(stratum) {
    inside <- stratum == "" | units$stratum == stratum
    centre <- method == "ht" && stratum == ""
    part <- design[inside, ]
    average <- function(column) {
      if (method == "ht") return(total(units[[column]] * inside, centre) / sum(sizes[unique(units$stratum[inside])]))
      found <- svymean(reformulate(column), part)
      c(coef(found), SE(found))
    }
    rows <- rbind(total = normal(total(units$y * inside, centre)))
    if (method != "hajek_by_stratum") {
      rows <- rbind(rows, mean = normal(average("y")), share_above_9 = normal(average("above")))
    }
    if (stratum == "" && method %in% c("hajek", "greg")) {
      rows <- rbind(rows, median = svyquantile(~y, design, 0.5, alpha = 1 - level, df = Inf)$y[c(1, 4, 2, 3)])
    }
    colnames(rows) <- c("estimate", "sd", "lower", "upper")
    data.frame(case, method, stratum, quantity = rownames(rows), rows)
  }
  do.call(rbind, lapply(c("", if (method != "hajek_by_stratum") names(sizes)), rows_of))
}

save_rows <- function(parts, file) write.csv(do.call(rbind, parts), file, row.names = FALSE, quote = FALSE)
save_rows(lapply(names(cases), function(case) cbind(case, cases[[case]])), "small-units.csv")
runs <- expand.grid(method = c("ht", "hajek", "greg"), case = names(cases), stringsAsFactors = FALSE)
runs <- rbind(runs, c("hajek_by_stratum", "pairs"))
save_rows(Map(estimate, runs$case, runs$method), "small-estimates.csv")
