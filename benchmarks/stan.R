# Argument: a sample with y, pi and stratum. Prints CPU seconds of sampling, the total's effective draws, and its median.
units <- read.csv(commandArgs(trailingOnly = TRUE)[1])
known <- sum(units$y[units$pi >= 1])
units <- units[units$pi < 1 & units$y > 0, ]
suppressMessages(library(rstanarm))
time <- system.time(fit <- suppressWarnings(stan_glmer(
  log(y) ~ log(pi) + (1 | stratum), data = units, chains = 1, seed = 1, refresh = 0
)))
# The peer's best case: predicting is not timed, and each sampled unit stands for the unsampled ones of its size.
totals <- known + sum(units$y) + exp(posterior_linpred(fit) + as.matrix(fit)[, "sigma"]^2 / 2) %*% (1 / units$pi - 1)
cat(time[[1]] + time[[2]], rstan::ess_bulk(totals), median(totals))
