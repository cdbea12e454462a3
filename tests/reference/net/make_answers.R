#!/usr/bin/env Rscript
# From this folder: writes R's answers for lopsided.yml and binary.yml, by the definitions in the manual.
suppressMessages({library(lmerTest); library(estimatr)})
D <- read.csv("synthetic.csv", na.strings = "")
D$treated <- as.numeric(D$arm == "tutor")
D$took[D$arm == "usual"] <- 0
# The copies are the scores plus noise far below a half, so these are the data before any went missing.
FULL <- transform(D, pre = round(pre_copy), post = round(post_copy))
ARMS <- c(tutor = "tutor", usual = "usual")
USUAL <- c("pre", "region")

having <- function(d, columns) d[complete.cases(d[columns]), ]
mixed <- function(d, outcome, terms)
  lmer(reformulate(c(terms, "(1 | school)"), outcome), d,
       control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10)))
variances <- function(fit) as.data.frame(VarCorr(fit))$vcov
total_sd <- function(d, outcome, terms = "1") sqrt(sum(variances(mixed(d, outcome, terms))))
limits <- function(b, se, df) unname(b + c(0, -1, 1) * qt(0.975, df) * se)
p_of <- function(b, se, df) unname(2 * pt(-abs(b / se), df))
pooled_sd <- function(d, outcome) summary(lm(d[[outcome]] ~ d$arm))$sigma
# Barnard and Rubin's df, when the imputations do not differ.
imputed_df <- function(df) df * (df + 1) / (df + 3)

# `everyone` is those who could have been analysed.
arms <- function(d, outcome, everyone) lapply(ARMS, function(arm) {
  y <- d[d$arm == arm, outcome]
  list(n = length(y), missing = sum(everyone$arm == arm) - length(y), mean = mean(y), sd = sd(y), events = sum(y))
})
scaled <- function(r, sd) list(difference = limits(r[1], r[2], r[3]), effect = limits(r[1], r[2], r[3]) / sd,
                               p = p_of(r[1], r[2], r[3]), sd = sd, se = r[[2]], df = r[[3]])
robust <- function(fit, term) c(fit$coefficients[term], fit$std.error[term], fit$df[term])

linear <- function(outcome, everyone = D, terms = USUAL, target = "treated", df = identity) {
  d <- having(everyone, c(outcome, all.vars(reformulate(c("1", terms)))))
  fit <- mixed(d, outcome, c("treated", terms))
  r <- coef(summary(fit))[target, 1:3]; r[3] <- df(r[3])
  c(scaled(r, total_sd(d, outcome)), arms(d, outcome, everyone),
    list(n = nrow(d), variances = variances(fit), pooled_sd = pooled_sd(d, outcome)))
}

logistic_fit <- function(form, d, ...) glmer(form, d, binomial, nAGQ = 25, control = glmerControl(optimizer = "bobyqa"), ...)
logistic <- function(everyone = D, terms = USUAL, target = "treated") {
  d <- having(everyone, c("passed", "pre")); d$pre <- drop(scale(d$pre))
  form <- reformulate(c("treated", terms, "(1 | school)"), "passed")
  fit <- logistic_fit(form, d); at <- c(getME(fit, "theta"), fixef(fit))
  covariance <- 2 * solve(optimHess(at, logistic_fit(form, d, devFunOnly = TRUE)))
  risks <- function(at) sapply(1:0, function(arm) {
    x <- model.matrix(fit); x[, "treated"] <- arm
    mean(plogis(outer(drop(x %*% at[-1]), at[1] * qnorm(ppoints(2001)), "+")))
  })
  delta <- function(f) {
    slope <- sapply(seq_along(at), function(i) { h <- 1e-5 * (seq_along(at) == i); (f(at + h) - f(at - h)) / 2e-5 })
    limits(f(at), sqrt(drop(slope %*% covariance %*% slope)), Inf)
  }
  b <- at[[target]]; se <- sqrt(covariance[target, target])
  c(arms(d, "passed", everyone),
    list(n = nrow(d), odds_ratio = exp(limits(b, se, Inf)), p = p_of(b, se, Inf), log_odds = b, se = se,
         points = 100 * delta(function(at) -diff(risks(at))), risk_ratio = exp(delta(function(at) -diff(log(risks(at)))))))
}

# The mean of the lowest `keep` of the values is the integral of their quantile function.
lee <- function(outcome) {
  y <- lapply(ARMS, function(arm) D[D$arm == arm, outcome]); rate <- sapply(y, function(v) mean(!is.na(v)))
  lowest <- function(v, keep) mean(quantile(v, keep * ppoints(1e5), type = 1, na.rm = TRUE))
  keep <- min(rate) / rate
  list(trimmed = names(which.max(rate)), share = 1 - min(keep),
       bounds = c(lowest(y$tutor, keep[1]) + lowest(-y$usual, keep[2]), -lowest(-y$tutor, keep[1]) - lowest(y$usual, keep[2])))
}

A <- list()
for (outcome in c("post", "writing", "anxiety", "spelling")) A[[outcome]] <- linear(outcome)
analysed <- having(D, c("post", "pre"))
A$unadjusted <- linear("post", terms = NULL)
A$with_fsm <- linear("post", terms = c(USUAL, "fsm"))
A$ols <- c(scaled(robust(lm_robust(post ~ treated + pre + region, analysed, clusters = school, se_type = "stata"), "treated"),
                  pooled_sd(analysed, "post")), arms(analysed, "post", D))
A$eligible <- linear("post", D[D$fsm == 1, ])
A$not_eligible <- linear("post", D[D$fsm == 0, ])
A$interaction <- linear("post", terms = c(USUAL, "treated * fsm"), target = "treated:fsm")
first <- lm_robust(took ~ treated + pre + region, analysed, clusters = school, se_type = "stata")
second <- iv_robust(post ~ took + pre + region | treated + pre + region, analysed, clusters = school, se_type = "stata")
A$cace <- c(scaled(robust(second, "took"), A$post$sd), arms(analysed, "post", D),
            list(uptake = first$coefficients[["treated"]], f = first$statistic[["treated"]]^2, r = cor(analysed$took, analysed$treated)))
A$definitions <- list(arm_model = total_sd(analysed, "post", "treated"), adjusted_model = total_sd(analysed, "post", c("treated", USUAL)),
                      within = sqrt(variances(mixed(analysed, "post", "1"))[2]))

A$imputed <- linear("post", FULL, df = imputed_df)
shifted <- function(delta) {
  d <- FULL; d$post <- d$post + delta * A$imputed$sd * (is.na(D$post) & D$arm == "tutor")
  linear("post", d, df = imputed_df)$difference / A$imputed$sd
}
A$tipping <- list(limit = uniroot(function(x) shifted(x)[2], c(-5, 0), tol = 1e-6)$root,
                  zero = uniroot(function(x) shifted(x)[1], c(-5, 0), tol = 1e-6)$root)
A$lee <- lee("post")
A$missingness <- lapply(c(post = "post", pre = "pre"), function(column) {
  r <- coef(summary(logistic_fit(gone ~ treated + fsm + (1 | school), transform(D, gone = is.na(D[[column]])))))
  lapply(c(arm = "treated", fsm = "fsm"), function(term) list(odds_ratio = exp(limits(r[term, 1], r[term, 2], Inf)), p = r[term, 4]))
})

A$passed <- logistic()
A$passed_imputed <- logistic(FULL)
A$passed_interaction <- logistic(terms = c(USUAL, "treated * fsm"), target = "treated:fsm")[c("odds_ratio", "p")]
r <- robust(lm_robust(passed ~ treated + pre + region, D, clusters = school, se_type = "stata"), "treated")
A$passed_linear <- list(points = 100 * limits(r[1], r[2], r[3]), p = p_of(r[1], r[2], r[3]))
A$passed_lee <- lee("passed")
A$holm <- as.list(p.adjust(c(passed = A$passed$p, writing = A$writing$p), "holm"))

A$imbalance <- list(randomised = linear("pre", D, NULL)$effect, analysed = linear("pre", analysed, NULL)$effect)
icc <- function(d, column) { v <- variances(mixed(having(d, column), column, "1")); v[1] / sum(v) }
A$icc <- list(post = icc(D, "post"), pre = icc(D, "pre"), analysed = icc(analysed, "post"))

# The design effect method: a two-sample t test on the effective numbers.
mdes <- function(pupils, schools, icc, r, cv = 0) {
  inflation <- (1 + ((cv^2 + 1) * sum(pupils) / schools - 1) * icc) * (1 - r^2)
  df <- sum(pupils) / inflation - 2; critical <- qt(0.975, df)
  power <- function(shift) pt(critical, df, shift, lower.tail = FALSE) + pt(-critical, df, shift)
  uniroot(function(shift) power(shift) - 0.8, c(1, 5), tol = 1e-9)$root * sqrt(inflation * sum(1 / pupils))
}
from_data <- function(d, kept, icc, r) { sizes <- table(d$school); mdes(kept * table(d$arm), length(sizes), icc, r, sd(sizes) / mean(sizes)) }
fsm <- analysed[analysed$fsm == 1, ]
A$mdes <- list(protocol = mdes(0.9 * c(400, 240), 28, 0.12, 0.6), randomisation = from_data(D, 0.9, 0.12, 0.6),
               randomisation_fsm = from_data(D[D$fsm == 1, ], 0.9, 0.12, 0.6),
               analysis = from_data(analysed, 1, A$icc$analysed, cor(analysed$pre, analysed$post)),
               analysis_fsm = from_data(fsm, 1, icc(fsm, "post"), cor(fsm$pre, fsm$post)))

lines <- sapply(A, jsonlite::toJSON, auto_unbox = TRUE, digits = I(8))
writeLines(c("{", paste(sprintf('"%s": %s', names(A), lines), collapse = ",\n"), "}"), "answers.json")
