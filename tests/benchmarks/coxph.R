# Prints the least CPU seconds that coxph takes in three runs, and the first coefficient with its robust standard error.
suppressMessages(library(survival))
study <- read.csv(commandArgs(TRUE)[1], header = FALSE)
names(study) <- c("time", "event", "weight", paste0("x", 1:6), "entry")[seq_along(study)]
study$y <- if (is.null(study$entry)) Surv(study$time, study$event) else Surv(study$entry, study$time, study$event)
study$id <- seq_len(nrow(study))
seconds <- Inf
for (run in 1:3) {
  taken <- system.time(
    fit <- coxph(y ~ x1 + x2 + x3 + x4 + x5 + x6, study, weights = weight, id = id, robust = TRUE)
  )
  seconds <- min(seconds, taken[["user.self"]] + taken[["sys.self"]])
}
cat(seconds, format(c(coef(fit)[1], sqrt(fit$var[1, 1])), digits = 15))
