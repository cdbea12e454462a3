#!/usr/bin/env Rscript
# R's answers for a params file, following the conventions in the manual:
#   reference.R PARAMS.yml > expected.json
# Each expected value is [value, absolute tolerance]. Reads one clean CSV; `where` and `derive`
# must be expressions that R reads too. Debian: r-cran-{lmertest,estimatr,clubsandwich,survival,yaml,jsonlite}.
suppressMessages({library(lmerTest); library(estimatr); library(clubSandwich); library(survival)})
`%||%` <- function(a, b) if (is.null(a)) b else a
path <- commandArgs(TRUE)[1]
P <- yaml::read_yaml(path)
source_file <- if (is.list(P$data$pupils)) P$data$pupils$path else P$data$pupils
D <- read.csv(file.path(dirname(path), source_file), na.strings = "")
for (name in names(P$derive)) D[[name]] <- as.numeric(eval(str2lang(P$derive[[name]]), D))
design <- P$design
typed <- names(Filter(function(v) identical(v$type, "categorical"), P$variables))
for (name in c(unlist(design$strata), typed)) D[[name]] <- factor(D[[name]])
D$.arm <- as.character(D[[design$arm]])
control <- as.character(design$control)
pairs <- lapply(design$comparisons %||% lapply(setdiff(sort(unique(D$.arm)), control), c, control),
                function(p) as.character(unlist(p)))
primary <- names(P$outcomes)[1]
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")

specify <- function(outcome, changes = list()) {
  s <- list()
  for (layer in list(P$model, P$outcomes[[outcome]], changes)) s[names(layer)] <- layer
  s$outcome <- outcome
  s$estimator <- s$estimator %||% if (design$type == "individual") "ols" else "mixed"
  s$logistic <- identical(s$type, "binary") && s$estimator == "mixed"
  s$covariates <- unlist(s$covariates %||% design$strata)
  s$random <- if (s$estimator != "ols") unlist(s$random %||% design$cluster)
  s$reml <- !identical(s$fit, "ml")
  s$inference <- s$inference %||% if (s$logistic || s$estimator == "tobit") "normal" else
    if (s$estimator == "mixed") "satterthwaite" else if (design$type == "cluster") "cr1" else "hc1"
  s$effect_sd <- s$effect_sd %||% if (s$estimator == "mixed") "empty_model" else "pooled"
  s
}

take_sample <- function(s, pair, also = NULL, d = D) {
  if (!identical(s$arms, "together")) d <- d[d$.arm %in% pair, ]
  if (!is.null(s$where)) d <- d[which(eval(str2lang(s$where), d)), ]
  d <- droplevels(d[complete.cases(d[c(s$outcome, s$baseline, s$covariates, s$random, unlist(s$crossed), also)]), ])
  d$.arm <- relevel(factor(d$.arm), pair[2])
  for (i in seq_along(s$random)) d[[s$random[i]]] <- interaction(d[s$random[1:i]], drop = TRUE)
  d
}

adjusters <- function(s, d) Filter(function(v) length(unique(d[[v]])) > 1, c(s$baseline, s$covariates))
full_rank <- function(x) { q <- qr(x); x[, q$pivot[seq_len(q$rank)], drop = FALSE] }
intercepts <- function(s) sprintf("(1 | %s)", c(s$random, unlist(s$crossed)))
fit_mixed <- function(s, d, terms, random = intercepts(s))
  suppressMessages(lmer(reformulate(c(terms, random), s$outcome), d, REML = s$reml, control = tight))
variances <- function(fit) {
  v <- as.data.frame(VarCorr(fit)); v <- v[is.na(v$var2) & v$var1 %in% c("(Intercept)", NA), ]
  setNames(v$vcov, sub("^Residual$", "residual", v$grp))
}
anova_icc <- function(y, g) {
  n <- table(droplevels(factor(g))); ms <- anova(lm(y ~ factor(g)))[["Mean Sq"]]
  n0 <- (sum(n) - sum(n^2) / sum(n)) / (length(n) - 1)
  max(0, (ms[1] - ms[2]) / (ms[1] + (n0 - 1) * ms[2]))
}

# Returns c(estimate, se, df) for one coefficient, with the fit and its relative precision.
coefficient <- function(s, d, terms, target) {
  form <- reformulate(terms, s$outcome); precision <- 2e-4; fit <- NULL
  cluster <- if (!is.null(design$cluster)) factor(d[[design$cluster]])
  if (s$estimator == "ols") {
    kind <- c(cr1 = "stata", cr2 = "CR2", hc1 = "HC1", classical = "classical")[[s$inference]]
    x <- full_rank(model.matrix(form, d)); y <- d[[s$outcome]]
    m <- if (kind %in% c("stata", "CR2")) lm_robust(y ~ 0 + x, clusters = cluster, se_type = kind) else lm_robust(y ~ 0 + x, se_type = kind)
    i <- match(target, colnames(x)); r <- c(m$coefficients[i], m$std.error[i], m$df[i])
  } else if (s$estimator == "tobit") {
    stopifnot(length(s$random) == 0); y <- d[[s$outcome]]
    d$.y <- Surv(ifelse(y <= s$limits[[1]], NA, y), ifelse(y >= s$limits[[2]], NA, y), type = "interval2")
    m <- survreg(reformulate(terms, ".y"), d, dist = "gaussian")
    r <- c(coef(m)[target], sqrt(vcov(m)[target, target]), Inf)
  } else if (s$logistic) {
    stopifnot(length(intercepts(s)) == 1); precision <- 5e-3
    fit <- suppressMessages(glmer(reformulate(c(terms, intercepts(s)), s$outcome), d, binomial, nAGQ = 25,
                                  control = glmerControl(optimizer = "bobyqa", optCtrl = list(maxfun = 1e6))))
    r <- c(coef(summary(fit))[target, 1:2], Inf)
  } else {
    random <- intercepts(s)
    if (isTRUE(s$slope)) { random[1] <- sprintf("(1 + .arm | %s)", s$random[1]); precision <- 2e-3 }
    fit <- suppressWarnings(fit_mixed(s, d, terms, random)); r <- coef(summary(fit))[target, 1:3]
    unit <- d; unit[[s$outcome]] <- drop(scale(d[[s$outcome]]))  # lmerTest's df go wrong in extreme units
    r[3] <- coef(summary(fit_mixed(s, unit, terms, random)))[target, 3]
    if (s$inference == "normal") r[3] <- Inf
    if (s$inference %in% c("cr1", "cr2")) {
      test <- coef_test(fit, vcov = toupper(s$inference), test = "Satterthwaite"); i <- match(target, names(fixef(fit)))
      r[2:3] <- c(test$SE[i], if (s$inference == "cr1") nlevels(cluster) - 1 else test$df_Satt[i])
    } else if (isSingular(fit) && s$inference == "satterthwaite") r[3] <- NA
  }
  list(r = unname(r), fit = fit, precision = precision)
}

standardiser <- function(s, d, pair, fit) {
  if (is.numeric(s$effect_sd)) return(list(sd = s$effect_sd))
  if (startsWith(s$effect_sd, "pooled")) {
    by_arm <- lapply(pair, function(a) d[d$.arm == a, ]); n <- sapply(by_arm, nrow)
    if (s$effect_sd == "pooled_effective_n") {
      size <- n / sapply(by_arm, function(a) length(unique(a[[design$cluster]])))
      n <- n / (1 + (size - 1) * anova_icc(d[[s$outcome]], d[[design$cluster]]))
    }
    return(list(sd = sqrt(sum((n - 1) * sapply(by_arm, function(a) var(a[[s$outcome]]))) / (sum(n) - 2))))
  }
  v <- variances(switch(s$effect_sd, adjusted_model = fit, empty_model = fit_mixed(s, d, "1"), arm_model = fit_mixed(s, d, ".arm")))
  list(sd = sqrt(sum(v)), icc = 1 - v[["residual"]] / sum(v))
}

hedges_2007 <- function(d, pair, effect, rho) {
  sizes <- lapply(pair, function(a) as.numeric(table(droplevels(factor(d[d$.arm == a, design$cluster])))))
  n <- sapply(sizes, sum); s2 <- sapply(sizes, function(k) sum(k^2)); s3 <- sapply(sizes, function(k) sum(k^3)); N <- sum(n)
  A <- sum(s2 + s2^2 / n^2 - 2 * s3 / n); B <- sum(n - s2 / n); tilde <- sum(rev(n) * s2 / n) / N
  g <- effect * sqrt(1 - rho * (N - 2 - B) / (N - 2))
  v <- N / prod(n) * (1 + (tilde - 1) * rho) +
    g^2 * ((N - 2) * (1 - rho)^2 + A * rho^2 + 2 * B * rho * (1 - rho)) / (2 * (N - 2) * (N - 2 - rho * (N - 2 - B)))
  g + c(0, -1, 1) * qnorm(0.975) * sqrt(v)
}

near <- function(value, tolerance) if (is.finite(value)) c(value, tolerance)
inference <- function(r, d, pair, precision) {
  half <- qt(0.975, r[3]) * r[2]; slack <- 5 * precision * r[2]
  list(n_arm = near(sum(d$.arm == pair[1]), 0), n_versus = near(sum(d$.arm == pair[2]), 0),
       estimate = near(r[1], precision * r[2]), se = near(r[2], precision * r[2]), df = near(r[3], 25 * precision * r[3]),
       ci_low = near(r[1] - half, slack), ci_high = near(r[1] + half, slack), p = near(2 * pt(-abs(r[1] / r[2]), r[3]), 5 * precision))
}
rows <- list(estimates = list(), iccs = list(), flow = list(), balance = list())
add <- function(table, where, expect) rows[[table]] <<- c(rows[[table]], list(list(where = where, expect = Filter(Negate(is.null), expect))))
key <- function(kind, s, pair, ...) list(kind = kind, ..., outcome = s$outcome, arm = pair[1], versus = pair[2])

estimate <- function(where, s, pair, d = take_sample(s, pair)) {
  target <- paste0(".arm", pair[1]); m <- coefficient(s, d, c(".arm", adjusters(s, d)), target)
  e <- inference(m$r, d, pair, m$precision); sd <- NULL
  if (!is.null(m$fit) && !isTRUE(s$slope)) {
    v <- variances(m$fit)
    for (level in names(v)) e[[paste0("variances.", level)]] <- near(v[[level]], m$precision * max(sum(v), s$logistic))
  }
  if (s$logistic) {  # risks averaged over the sample and over the random effect
    x <- model.matrix(m$fit); z <- qnorm(ppoints(2001)) * sqrt(v[[1]]); x[, startsWith(colnames(x), ".arm")] <- 0
    risk <- sapply(1:0, function(t) { x[, target] <- t; mean(plogis(outer(drop(x %*% fixef(m$fit)), z, "+"))) })
    e$risk_ratio <- near(risk[1] / risk[2], 2e-3); e$risk_difference <- near(risk[1] - risk[2], 5e-4)
  } else if (!identical(s$type, "binary") && s$estimator != "tobit") {
    by <- standardiser(s, d, pair, m$fit); sd <- by$sd
    g <- (m$r[1] + c(0, -1, 1) * qt(0.975, m$r[3]) * m$r[2]) / sd
    if (identical(s$effect_method, "hedges_2007")) g <- hedges_2007(d, pair, g[1], by$icc)
    e <- c(e, list(sd = near(sd, m$precision * sd), effect_size = near(g[1], m$precision), effect_low = near(g[2], m$precision), effect_high = near(g[3], m$precision)))
  }
  add("estimates", where, e); sd
}

subgroup <- function(name, s, pair) {
  column <- P$subgroups[[name]]$column; d <- take_sample(s, pair, column); groups <- sort(unique(d[[column]]))
  continuous <- is.numeric(groups) && length(groups) > 2
  if (!continuous) for (g in as.character(groups))
    estimate(key("subgroup", s, pair, name = name, group = g), s, pair, droplevels(d[d[[column]] == g, ]))
  d$.by <- if (continuous) d[[column]] else factor(d[[column]])
  for (g in if (continuous) "" else as.character(groups[-1])) {
    m <- coefficient(s, d, c(".arm * .by", setdiff(adjusters(s, d), column)), paste0(".arm", pair[1], ":.by", g))
    add("estimates", c(key("interaction", s, pair, name = name), if (!continuous) list(group = g)), inference(m$r, d, pair, m$precision))
  }
}

cace <- function(name, s, pair, sd) {
  d <- D; d$.took <- d[[P$compliance[[name]]$column]]; d$.took[is.na(d$.took) & d$.arm == control] <- 0
  s$arms <- NULL; d <- take_sample(s, pair, ".took", d)
  d$.x <- full_rank(model.matrix(reformulate(c("1", adjusters(s, d))), d))[, -1, drop = FALSE]; x <- if (ncol(d$.x)) ".x" else "1"
  robust <- function(f, form) if (design$type == "cluster")
    do.call(f, list(as.formula(form), d, clusters = d[[design$cluster]], se_type = "stata")) else f(as.formula(form), d, se_type = "HC1")
  m <- robust(iv_robust, sprintf("%s ~ .took + %s | .arm + %s", s$outcome, x, x))
  f <- robust(lm_robust, paste(".took ~ .arm +", x))$statistic[[2]]^2
  e <- inference(unname(c(m$coefficients[2], m$std.error[2], m$df[2])), d, pair, 2e-4)
  add("estimates", key("cace", s, pair, name = name),
      c(e, list(first_stage_f = near(f, 1e-3 * f), effect_size = if (!is.null(sd)) near(m$coefficients[[2]] / sd, 2e-4))))
}

main <- specify(primary)
for (pair in pairs) {
  sds <- lapply(names(P$outcomes), function(o) estimate(key("main", specify(o), pair), specify(o), pair))
  for (name in names(P$analyses)) for (o in unlist(P$analyses[[name]]$outcomes %||% primary)) {
    s <- specify(o, P$analyses[[name]]); estimate(key("sensitivity", s, pair, name = name), s, pair)
  }
  for (name in names(P$subgroups)) subgroup(name, main, pair)
  if (pair[2] == control) for (name in names(P$compliance)) cace(name, main, pair, sds[[1]])
}

samples <- list(randomised = D, analysed = D[complete.cases(D[c(primary, main$baseline, main$covariates)]), ])
for (stage in names(samples)) for (arm in unique(D$.arm)) {
  d <- samples[[stage]]; d <- d[d$.arm == arm, ]
  add("flow", list(stage = stage, arm = arm), list(pupils = near(nrow(d), 0),
      clusters = if (design$type == "cluster") near(length(unique(d[[design$cluster]])), 0)))
  for (level in names(P$balance)) for (v in unlist(P$balance[[level]])) {
    x <- if (level == "clusters") d[!duplicated(d[[design$cluster]]), v] else d[[v]]
    where <- list(sample = stage, variable = v, arm = arm); counts <- list(n = near(sum(!is.na(x)), 0), missing = near(sum(is.na(x)), 0))
    if (is.numeric(x)) add("balance", where, c(counts, lapply(list(mean = mean, sd = sd, median = median), function(f) near(f(x, na.rm = TRUE), 1e-7))))
    else for (category in levels(factor(D[[v]]))) add("balance", c(where, category = category), c(counts, list(count = near(sum(x == category, na.rm = TRUE), 0))))
  }
}

if (design$type == "cluster" && !identical(main$type, "binary")) for (v in c(primary, main$baseline)) {
  s <- main; s$outcome <- v; s$baseline <- s$covariates <- s$crossed <- NULL; s$arms <- "together"; s$random <- s$random %||% design$cluster
  d <- take_sample(s, pairs[[1]]); parts <- variances(fit_mixed(s, d, "1"))
  for (level in s$random) add("iccs", list(variable = v, level = level, model = "empty"), list(icc = near(parts[[level]] / sum(parts), 1e-4)))
  add("iccs", list(variable = v, level = design$cluster, model = "anova"), list(icc = near(anova_icc(d[[v]], d[[design$cluster]]), 1e-6)))
}

lines <- lapply(rows, function(r) paste(sapply(r, jsonlite::toJSON, auto_unbox = TRUE, digits = I(11)), collapse = ",\n"))
cat("{", paste(sprintf('"%s": [\n%s\n]', names(lines), lines), collapse = ",\n"), "}\n", sep = "")
