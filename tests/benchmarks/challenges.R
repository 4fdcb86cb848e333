# The fits of challenges.py as a statistician would loop them. Prints the CPU seconds of the analysis and of its 30
# challenges, and the robust standard error against the pool. Each row only weights by propensity, and none rebalances
# or combines the tests, so this does less than TestTwice.
suppressMessages(library(survival))
cpu <- function(work) sum(system.time(work)[c("user.self", "sys.self")])
covariates <- c("age", "sex", "ecog", "lines", "albumin", "stage")

analyse <- function(trial, pool, terms = "arm") {
  both <- rbind(trial[trial$arm == 1, ], transform(pool, arm = 0))
  odds <- exp(predict(glm(reformulate(covariates, "arm"), binomial, both)))
  both$weight <- ifelse(both$arm == 1, 1, odds)
  model <- reformulate(terms, "Surv(months, died)")
  environment(model) <- environment()
  residuals(coxph(model, trial, x = TRUE), "dfbeta")
  outside <- coxph(model, both, weights = weight, robust = FALSE, x = TRUE)
  sqrt(sum(as.matrix(residuals(outside, "dfbeta", weighted = TRUE))[, 1]^2))
}

first <- cpu({
  trial <- read.csv(file.path(commandArgs(TRUE)[1], "trial.csv"))
  pool <- read.csv(file.path(commandArgs(TRUE)[1], "pool.csv"))
  std_error <- analyse(trial, pool)
})
challenges <- cpu(suppressWarnings({
  for (column in c("sex", "ecog", "lines", "stage")) {
    for (level in unique(trial[[column]])) analyse(trial[trial[[column]] == level, ], pool[pool[[column]] == level, ])
  }
  for (site in unique(pool$site)) analyse(trial, pool[pool$site == site, ])
  for (landmark in 1:3) analyse(trial[trial$months > landmark, ], pool[pool$months > landmark, ])
  analyse(trial, pool, c("arm", covariates))
  for (other in 1:6) analyse(trial, pool)
}))
cat(first, challenges, format(std_error, digits = 15))
