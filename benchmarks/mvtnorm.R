# Arguments: sd, points (0 for the defaults), repeats. Standard input: N - 1 means.
# Prints CPU seconds a call, then each log probability.
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
means <- scan("stdin", quiet = TRUE)
count <- length(means)
covariance <- diag(count) - 1 / (count + 1)
# A correlation matrix spares pmvnorm some of its checks.
scale <- arguments[1] * sqrt(covariance[1, 1])
correlation <- cov2cor(covariance)
algorithm <- if (arguments[2] > 0) mvtnorm::GenzBretz(arguments[2], abseps = 0) else mvtnorm::GenzBretz()
set.seed(1)
time <- system.time(values <- replicate(
  arguments[3],
  mvtnorm::pmvnorm(-means / scale, (1 - means) / scale, corr = correlation, algorithm = algorithm)[1]
))
cat(sprintf("%.17g", c((time[[1]] + time[[2]]) / arguments[3], log(values))))
