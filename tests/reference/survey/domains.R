# Simulates a frame and two samples from it, and writes to domain-estimates.csv what R's survey package (4.1.1) makes
# of their domains and ratios. Run it in this folder: Rscript domains.R
suppressPackageStartupMessages(library(survey))
set.seed(3)
N <- 200
frame <- data.frame(
  id = seq_len(N), stratum = rep(c("a", "b"), c(120, 80)), size = round(rlnorm(N, 3, 0.5), 1),
  domain = sample(c("east", "north", "west"), N, TRUE), age = round(rexp(N, 0.1), 1),
  owner = sample(c("city", "firm", "state"), N, TRUE)
)
frame$size[1:2] <- c(700, 500)
frame$y <- round(frame$size * rlnorm(N, 0, 0.4) + frame$age, 2)
frame$x <- round(frame$size * rlnorm(N, -1, 0.3), 2)
frame$above <- as.numeric(frame$y > 35)
frame$certain <- frame$id <= 2
drawn <- c(a = 24, b = 18)

# In `hits` the draws are with replacement, so no unit is certain.
with_pi <- function(case) {
  frame$certain <- frame$certain & case == "once"
  size <- frame$size * !frame$certain
  frame$pi <- ifelse(frame$certain, 1, drawn[frame$stratum] * size / ave(size, frame$stratum, FUN = sum))
  frame
}
for (case in c("once", "hits")) {
  units <- with_pi(case)
  rows <- unlist(lapply(names(drawn), function(h) {
    open <- which(units$stratum == h & !units$certain)
    sample(open, drawn[h], replace = case == "hits", prob = units$pi[open])
  }))
  frame[[case]] <- tabulate(c(which(units$certain), rows), N)
}

# The least value whose cumulative share reaches p. The package's own rule skips the lowest value when p is below its share.
reaching <- function(x, w, p) sort(x)[which(cumsum(w[order(x)]) / sum(w) >= p)[1]]

estimate <- function(case, method) {
  units <- with_pi(case)
  random <- as.numeric(!units$certain)
  units$ones <- model.matrix(~ 0 + stratum, units) * random
  units$sizes <- units$ones * units$pi
  units$extra <- model.matrix(~ age + owner, units)[, -1] * random
  units$group <- ifelse(units$certain, "certain", units$stratum)
  units$fpc <- ifelse(units$certain, sum(units$certain), Inf)
  units$one <- 1
  design <- svydesign(id = ~1, strata = ~group, weights = ~ I(1 / pi), fpc = ~fpc, data = units[rep(1:N, units[[case]]), ])
  if (method != "ht") {
    terms <- if (method == "hajek") ~ 0 + ones else ~ 0 + ones + sizes + extra
    design <- calibrate(design, terms, colSums(model.matrix(terms, units)))
  }
  row <- function(quantity, found, domain = found$domain) {
    data.frame(case, method, domain, quantity, estimate = unname(coef(found)), sd = unname(c(SE(found))))
  }
  rbind(
    row("total", svytotal(~y, design), ""),
    row("ratio", svyratio(~y, ~x, design), ""),
    row("total", svyby(~y, ~domain, design, svytotal)),
    row("units", svyby(~one, ~domain, design, svytotal)),
    row("mean", svyby(~y, ~domain, design, svymean)),
    row("share_above_35", svyby(~above, ~domain, design, svymean)),
    row("median", svyby(~y, ~domain, design, svyquantile, quantiles = 0.5, qrule = reaching, alpha = 0.1, df = Inf)),
    row("ratio", svyby(~y, ~domain, design, svyratio, denominator = ~x))
  )
}

runs <- expand.grid(method = c("ht", "hajek", "greg"), case = c("once", "hits"), stringsAsFactors = FALSE)
write.csv(do.call(rbind, Map(estimate, runs$case, runs$method)), "domain-estimates.csv", row.names = FALSE, quote = FALSE)
write.csv(frame[setdiff(names(frame), c("above", "certain"))], "domain-frame.csv", row.names = FALSE, quote = FALSE)
