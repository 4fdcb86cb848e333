# Prints the seconds that optmatch takes from covariates to pairs, and its total distance.
suppressMessages(library(optmatch))
options(optmatch_max_problem_size = Inf)
study <- read.csv(commandArgs(TRUE)[1], header = FALSE)
model <- reformulate(names(study)[-1], "V1")

started <- Sys.time()
logit <- predict(glm(model, binomial, study, control = list(epsilon = 1e-12)))
apart <- abs(outer(logit[study$V1 == 1], logit[study$V1 == 0], "-"))
distance <- as.matrix(match_on(model, data = study, method = "rank_mahalanobis"))^2 +
  1000 * pmax(apart - 0.2 * sd(logit), 0)
pairs <- pairmatch(distance, data = study, tol = 1e-6)
seconds <- as.numeric(Sys.time() - started, units = "secs")

treated <- which(study$V1 == 1)
controls <- which(study$V1 == 0)
partners <- match(pairs[treated], pairs[controls])
cat(seconds, format(sum(distance[cbind(seq_along(treated), partners)]), digits = 15))
