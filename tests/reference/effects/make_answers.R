#!/usr/bin/env Rscript
# Writes answers.json, R's answers for synthetic.csv, under the names that results.json uses. Run it in this folder.
suppressMessages({library(lmerTest); library(estimatr); library(clubSandwich); library(sandwich)})
everyone <- read.csv("synthetic.csv", na.strings = "")
everyone$treated <- as.numeric(everyone$arm == "tutor")
d <- subset(everyone, !is.na(pre))
scored <- subset(d, !is.na(post))
out <- list()

tested <- function(estimate, se, df = Inf) {
  half <- qt(0.975, df) * se
  c(list(estimate = estimate, se = se, ci_low = estimate - half, ci_high = estimate + half), if (is.finite(df)) list(df = df))
}
of_lmer <- function(m, term = "treated") do.call(tested, unname(as.list(coef(summary(m))[term, 1:3])))
of_estimatr <- function(m, term = "treated") tested(m$coefficients[[term]], m$std.error[[term]], m$df[[term]])
with_ratio <- function(row) c(row, list(ratio = exp(row$estimate), ratio_low = exp(row$ci_low), ratio_high = exp(row$ci_high)))
in_arm <- function(rows, arm) replace(rows, "treated", arm)

# A logged outcome.
m <- lmer(log(hours) ~ treated + pre + (1 | school), d)
geometric <- function(arm) exp(mean(predict(m, in_arm(d, arm), re.form = NA)))
out$log <- c(with_ratio(of_lmer(m)), list(adjusted_mean_arm = geometric(1), adjusted_mean_versus = geometric(0)))
m <- iv_robust(log(hours) ~ took + pre | treated + pre, d, clusters = school, se_type = "CR2")
compliers <- function(y) exp(coef(iv_robust(y ~ took + pre | treated + pre, cbind(d, y)))[["took"]])
out$log_cace <- c(with_ratio(of_estimatr(m, "took")), with(d, list(
  adjusted_mean_arm = compliers(log(hours) * took), adjusted_mean_versus = compliers(log(hours) * (took - 1)))))

# Single-level counts.
counts <- absences ~ treated + pre + offset(log(weeks))
tight <- glm.control(1e-12, 100)
single <- list(poisson = glm(counts, poisson, d, control = tight), negative_binomial = MASS::glm.nb(counts, d, control = tight))
for (name in names(single)) {
  m <- single[[name]]
  row <- function(covariance, df = Inf) with_ratio(tested(coef(m)[["treated"]], sqrt(covariance[2, 2]), df))
  rate <- function(arm) mean(predict(m, replace(in_arm(d, arm), "weeks", 1), type = "response"))
  out[[paste(name, "normal")]] <- c(row(vcov(m)), list(bic = BIC(m), adjusted_mean_arm = rate(1), adjusted_mean_versus = rate(0)))
  out[[paste(name, "hc1")]] <- row(vcovCL(m, type = "HC0"))
  out[[paste(name, "cr1")]] <- row(vcovCL(m, cluster = d$school, type = "HC0"), 27)
}
out$`negative_binomial normal`$dispersion <- 1 / single$negative_binomial$theta

# Counts with intercepts.
m <- lme4::glmer(update(counts, . ~ . + (1 | school)), d, poisson, nAGQ = 25,
  control = lme4::glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-9)))
out$`poisson mixed` <- c(with_ratio(tested(fixef(m)[["treated"]], sqrt(vcov(m)[2, 2]))), list(school = VarCorr(m)$school[1]))

# No package here has quadrature for the negative binomial, so its likelihood is summed over a fine grid.
x <- model.matrix(counts, d)
grid <- seq(-6, 6, by = 0.1)
by_school <- function(p, dispersion) {
  means <- exp(outer(drop(x %*% p[1:3]) + log(d$weeks), p[4] * grid, "+"))
  given_intercept <- rowsum(matrix(dnbinom(d$absences, size = 1 / dispersion, mu = means, log = TRUE), nrow(d)), d$school)
  drop(log(exp(given_intercept) %*% (0.1 * dnorm(grid))))
}
deviance <- function(p, dispersion) -2 * sum(by_school(p, dispersion))
best <- nlminb(c(-1.8, -0.5, -0.3, 0.3, 0.5), function(p) deviance(p[1:4], p[5]), lower = c(-9, -9, -9, 0, 0.01))
covariance <- solve(optimHess(best$par[1:4], deviance, dispersion = best$par[5]) / 2)
out$`negative_binomial mixed` <- c(with_ratio(tested(best$par[2], sqrt(covariance[2, 2]))),
  list(school = best$par[4]^2, dispersion = best$par[5], aic = best$objective + 10))
scores <- apply(1e-5 * diag(4), 1, function(h) (by_school(best$par[1:4] + h, best$par[5]) - by_school(best$par[1:4] - h, best$par[5])) / 2e-5)
out$`negative_binomial mixed cr1` <- tested(best$par[2], sqrt(sum((scores %*% covariance[, 2])^2) * 28 / 27), 27)
m <- suppressWarnings(glmmTMB::glmmTMB(update(counts, . ~ . + (1 | school / form)), d, glmmTMB::nbinom2))
out$`negative_binomial nested, by Laplace` <- c(tested(coef(summary(m))$cond[2, 1], coef(summary(m))$cond[2, 2]), list(dispersion = 1 / sigma(m)))

# Weights.
variance <- function(rows, w) cov.wt(cbind(rows$post), w, method = "ML")$cov[[1]] * nrow(rows) / (nrow(rows) - 1)
pooled_sd <- function(rows, w) {
  arms <- split(seq_len(nrow(rows)), rows$treated)
  sqrt(weighted.mean(sapply(arms, function(i) variance(rows[i, ], w[i])), lengths(arms) - 1))
}
scores <- post ~ treated + pre
stages <- post ~ took + pre | treated + pre
for (name in c("hc1", "cr1", "cr2")) {
  arguments <- list(data = scored, weights = scored$weight, se_type = c(hc1 = "HC1", cr1 = "stata", cr2 = "CR2")[[name]])
  if (name != "hc1") arguments$clusters <- scored$school
  out[[paste("weighted", name)]] <- c(of_estimatr(do.call(lm_robust, c(scores, arguments))), list(sd = pooled_sd(scored, scored$weight)))
  first <- do.call(lm_robust, c(took ~ treated + pre, arguments))
  out[[paste("weighted cace", name)]] <- c(of_estimatr(do.call(iv_robust, c(stages, arguments)), "took"),
    list(first_stage_estimate = coef(first)[["treated"]], first_stage_f = first$statistic[["treated"]]^2))
}
out$`weighted classical` <- of_estimatr(lm_robust(scores, scored, weight, se_type = "classical"))
out$`weighted by pair` <- of_estimatr(lm_robust(scores, scored, weight, clusters = pair, se_type = "CR2"))
control <- subset(scored, treated == 0)
out$`weighted control arm` <- list(mean = weighted.mean(control$post, control$weight), sd = sqrt(variance(control, control$weight)))
out$control_sd <- list(sd = sd(control$post))

# The inverse probability of follow-up, in each arm, with an indicator for the predictor that has gaps.
d$gap <- is.na(d$motivation)
d$filled <- ifelse(d$gap, 0, d$motivation)
for (arm in 0:1) {
  rows <- d$treated == arm
  d$chance[rows] <- fitted(glm(!is.na(post) ~ pre + fsm + filled + gap, binomial, d[rows, ], control = tight))
}
followed <- subset(d, !is.na(post))
for (name in c("follow-up", "follow-up, weighted")) {
  w <- (if (name == "follow-up") 1 else followed$weight) / followed$chance
  out[[name]] <- c(of_estimatr(lm_robust(scores, followed, w, clusters = school, se_type = "CR2")), list(sd = pooled_sd(followed, w)))
}
# A mixed main model's SD is from variance components, which take no weights.
out$`follow-up`$sd <- sqrt(sum(as.data.frame(VarCorr(lmer(post ~ (1 | school), followed)))$vcov))

# Covariates that are centred and interacted with the arm.
lin <- function(rows, ...) of_estimatr(lm_lin(post ~ treated, ~ pre + band, rows, clusters = school, se_type = "CR2", ...))
out$interacted <- lin(scored)
out$`interacted, fsm` <- lin(subset(scored, fsm == 1))
out$`interacted, weighted` <- of_estimatr(lm_lin(post ~ treated, ~ pre + band, scored, weight, clusters = school, se_type = "CR2"))

# Other coefficients, and associations.
m <- lmer(post ~ treated + pre + band + region + (1 | school), scored)
for (term in c("(Intercept)", "pre", "bandlow", "bandmiddle")) out[[paste("term", term)]] <- of_lmer(m, term)
out$`sessions in one arm` <- of_lmer(lmer(post ~ sessions + pre + (1 | school), scored), "sessions")
out$`motivation in both arms` <- of_lmer(lmer(post ~ motivation + treated + pre + (1 | school), scored), "motivation")

# Each level's effect in the interaction model, and the joint test.
levels <- list(high = c(0, 0), low = c(1, 0), middle = c(0, 1))
products <- cbind(matrix(0, 2, 5), diag(2))
m <- lmer(post ~ treated * band + pre + (1 | school), scored)
ols <- lm(post ~ treated * band + pre, scored)
robust <- vcovCR(ols, scored$school, "CR2")
for (level in names(levels)) {
  contrast <- c(0, 1, 0, 0, 0, levels[[level]])
  out[[paste("mixed", level)]] <- with(contest1D(m, contrast), tested(Estimate, `Std. Error`, df))
  out[[paste("cr2", level)]] <- with(linear_contrast(ols, robust, rbind(contrast)), tested(Est, SE, df))
}
out$`mixed joint` <- with(contestMD(m, products), list(f = `F value`, numerator_df = NumDF, denominator_df = DenDF, p = `Pr(>F)`))
joint <- function(test) with(test, list(f = Fstat, numerator_df = df_num, denominator_df = df_denom, p = p_val))
out$`cr2 joint` <- joint(Wald_test(ols, products, robust, test = "HTZ"))
out$`cr1 joint` <- joint(Wald_test(ols, products, vcovCR(ols, scored$school, "CR1S"), test = "Naive-F"))

# The Cox index.
m <- lme4::glmer(passed ~ treated + pre + (1 | school), d, binomial, nAGQ = 25, control = lme4::glmerControl("bobyqa", tolPwrss = 1e-12))
out$cox <- with(tested(fixef(m)[["treated"]], sqrt(vcov(m)[2, 2])),
  list(cox_index = estimate / 1.65, cox_index_low = ci_low / 1.65, cox_index_high = ci_high / 1.65))

jsonlite::write_json(out, "answers.json", auto_unbox = TRUE, digits = I(10), pretty = TRUE)
