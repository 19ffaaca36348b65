# Writes the nine real populations of docs/accuracy.md into populations/, with a study config for them.
# The data belong to the R packages sampling and survey (Debian: r-cran-sampling, r-cran-survey).
data(MU284, belgianmunicipalities, swissmunicipalities, package = "sampling")
data(api, election, package = "survey")
dir.create("populations", showWarnings = FALSE)

export <- function(name, y, size, sample_size) {
  frame <- na.omit(data.frame(y, size))
  file <- file.path("populations", paste0(name, ".csv"))
  write.csv(frame[frame$size > 0, ], file, row.names = FALSE)
  sprintf("    - {file: %s, sample_size: %d}", file, sample_size)
}

writeLines(con = "populations/study.yaml", c(
  "study:", "  block: 20", "  settings: {draws: 500, min_ess: 0}", "  populations:",
  with(MU284, export("sweden-tax", RMT85, P75, 30)),
  with(MU284, export("sweden-real-estate", REV84, P75, 30)),
  with(MU284, export("sweden-seats", SS82, S82, 30)),
  with(belgianmunicipalities, export("belgium-tax", Totaltaxation, Tot04, 50)),
  with(swissmunicipalities, export("switzerland-built-area", Airbat, POPTOT, 100)),
  with(apipop, export("california-tested", api.stu, enroll, 100)),
  with(apipop, export("california-score", api00, enroll, 100)),
  with(election, export("us-election-bush", Bush, votes, 40)),
  with(swissmunicipalities, export("switzerland-industrial-area", Airind, POPTOT, 100))
))
