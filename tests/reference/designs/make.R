#!/usr/bin/env Rscript
# From this folder: writes a synthetic trial for each way of randomising, and R's answers to answers.json.
suppressMessages({ library(lmerTest); library(estimatr); library(survival); library(nlme); library(clubSandwich) })
set.seed(15)
shock <- function(group, sd) { group <- factor(group); rnorm(nlevels(group), sd = sd)[group] }

# Adds the scores to a table that has each pupil's arm and groups, and saves it. Arm "a" has the programme.
trial <- function(name, d, shared) {
  n <- nrow(d); d$treated <- as.numeric(d$arm == "a")
  d$pre <- round(rnorm(n), 3); d$fsm <- rbinom(n, 1, 0.4); d$took <- d$treated * rbinom(n, 1, 0.7)
  d$post <- round(0.6 * d$pre + 0.4 * d$took + shared + rnorm(n, sd = 0.7 + 0.3 * d$treated), 3)
  d$passed <- as.numeric(d$post + rnorm(n, sd = 0.7) > 0.2)
  d$late <- replace(d$post, runif(n) < 0.15, NA)
  write.csv(d[names(d) != "treated"], paste0("synthetic_", name, ".csv"), row.names = FALSE, na = "", quote = FALSE)
  d
}
answers <- list()
record <- function(name, b) answers[[name]] <<- as.list(setNames(unname(b), c("estimate", "se", "df"))[is.finite(b)])
mixed <- function(fit) coef(summary(fit))["treated", 1:3]
robust <- function(fit, term = "treated") c(coef(fit)[term], fit$std.error[term], fit$df[term])
exact <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore")

d <- data.frame(school = rep(1:20, 8 + rpois(20, 8)))
d <- transform(d, pair = (school + 1) %/% 2, arm = ifelse(school %% 2, "a", "c"))
d <- trial("paired_schools", d, shock(d$pair, 0.4) + shock(d$school, 0.6) + d$school %% 3 * 0.1)
record("paired_schools ols", robust(lm_robust(post ~ treated + pre + factor(pair), d, clusters = school)))
record("paired_schools cace", robust(iv_robust(post ~ took + pre + factor(pair) | treated + pre + factor(pair), d, clusters = school), "took"))
fit <- glmer(passed ~ treated + pre + (1 | school), d, binomial, nAGQ = 25)
record("paired_schools logistic", c(coef(summary(fit))["treated", 1:2] * c(1, sqrt(20 / 18)), 18))
fit <- lmer(post ~ treated * fsm + pre + factor(pair) + (1 | school), d, control = exact)
record("paired_schools interaction", unlist(coef_test(fit, "CR2", coefs = "treated:fsm")[c("beta", "SE", "df_Satt")]))

d <- data.frame(pair = rep(1:120, each = 2), arm = c("a", "c"))
d <- trial("paired_pupils", d, shock(d$pair, 0.8))
fit <- clogit(passed ~ treated + pre + strata(pair), d)
record("paired_pupils logistic", c(coef(fit)["treated"], sqrt(vcov(fit)[1, 1]), Inf))
d$block <- (d$pair + 2) %/% 3
fit <- clogit(passed ~ treated + pre + strata(block), d)
record("paired_pupils blocks of six", c(coef(fit)["treated"], sqrt(vcov(fit)[1, 1]), Inf))

d <- data.frame(school = rep(1:14, each = 20))
d$arm <- ifelse(rep(1:20, 14) <= ifelse(d$school %% 2, 16, 5), "a", "c")
d <- trial("unequal_shares", d, shock(d$school, 0.3) + 0.6 * d$school %% 2)
record("unequal_shares mixed", mixed(lmer(post ~ treated + pre + ave(treated, school) + (1 | school), d, control = exact)))
record("unequal_shares ols", robust(lm_robust(post ~ treated + pre + factor(school), d, se_type = "HC1")))
record("unequal_shares cace", robust(iv_robust(post ~ took + pre + factor(school) | treated + pre + factor(school), d, clusters = school), "took"))

d <- data.frame(school = rep(1:8, each = 32), arm = c("a", "c"), pupil = 1:256)
d$tutor <- ifelse(d$arm == "a", (d$pupil + 15) %/% 16, NA)
d$group <- ifelse(d$arm == "a", d$tutor, 100 + d$pupil)
d <- trial("tutors", d, shock(d$school, 0.5) + (d$arm == "a") * shock(d$group, 0.6))
record("tutors one variance", mixed(lmer(post ~ treated + pre + (0 + treated | group), d, control = exact)))
fit <- lme(post ~ treated + pre, d, ~ 0 + treated | group, weights = varIdent(form = ~ 1 | arm), control = lmeControl(msTol = 1e-12, tolerance = 1e-10))
record("tutors own variances", c(summary(fit)$tTable["treated", 1:2], Inf))
record("tutors in schools", mixed(lmer(post ~ treated + pre + (1 | school) + (0 + treated | group), d, control = exact)))
record("tutors ols", robust(lm_robust(post ~ treated + pre, d, clusters = group)))
record("tutors cace", robust(iv_robust(post ~ took + pre | treated + pre, d, clusters = group), "took"))

d <- data.frame(school = rep(1:24, each = 14))
d$arm <- ifelse(d$school %% 2, c("a", "b"), "c")
d <- trial("two_stage", d, shock(d$school, 0.5))
record("two_stage between", robust(lm_robust(post ~ treated + pre, subset(d, arm != "b"), clusters = school)))
record("two_stage within", robust(lm_robust(post ~ treated + pre + factor(school), subset(d, arm != "c"), se_type = "HC1")))

d <- data.frame(school = rep(1:10, each = 32), form = rep(1:4, each = 8))
d <- transform(d, arm = ifelse((form + school) %% 2, "a", "c"), room = paste(school, form))
d <- trial("classes", d, shock(d$school, 0.5) + shock(d$room, 0.5))
record("classes mixed", mixed(lmer(post ~ treated + pre + (1 | school / form), d, control = exact)))
record("classes by class", robust(lm_robust(post ~ treated + pre + factor(school), d, clusters = room)))
record("classes by school", robust(lm_robust(post ~ treated + pre + factor(school), d, clusters = school)))
record("classes as clusters", mixed(lmer(post ~ treated + pre + (1 | room), d, control = exact)))

d <- data.frame(school = rep(1:28, each = 10))
d$arm <- c("a", "ab", "b", "c")[d$school %% 4 + 1]
d <- trial("factorial", d, shock(d$school, 0.4))
d$treated <- as.numeric(d$arm %in% c("a", "ab"))
record("factorial margin", mixed(lmer(post ~ treated + pre + (1 | school), d, control = exact)))
record("factorial pooled", mixed(lmer(post ~ treated + pre + (1 | school), subset(d, arm != "b"), control = exact)))

jsonlite::write_json(answers, "answers.json", auto_unbox = TRUE, digits = 10, pretty = TRUE)
