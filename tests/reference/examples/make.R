# R's answers for the example trials, from their raw files: every score and join is worked out again here.
# Run in this folder, with the project's python on the path, after data/make.py and data/star.py: Rscript make.R
suppressMessages({ library(lmerTest); library(clubSandwich); library(estimatr); library(haven); library(rstanarm) })
data <- "../../../data"
Sys.unsetenv("LD_LIBRARY_PATH")  # R sets its own, under which Python can load the wrong libraries
stopifnot(system2("python", c("convert.py", data, tempdir())) == 0)
csv <- function(trial, file, ...) read.csv(file.path(data, trial, file), na.strings = c("", ...))
converted <- function(trial, name) read.csv(file.path(tempdir(), paste0(trial, "-", name, ".csv")), na.strings = "")
join <- function(...) Reduce(function(a, b) merge(a, b, all.x = TRUE), list(...))
items <- function(d, prefix, numbers) as.matrix(d[paste0(prefix, numbers)])
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
mixed <- function(formula, d, reml = FALSE) lmer(formula, d, REML = reml, control = tight)
variances <- function(fit) as.data.frame(VarCorr(fit))$vcov
total_sd <- function(fit) sqrt(sum(variances(fit)))
satterthwaite <- function(fit) unname(coef(summary(fit))["treated", c("Estimate", "Std. Error", "df")])
robust <- function(fit, term = "treated") unname(c(fit$coefficients[term], fit$std.error[term], fit$df[term]))

answers <- list()
record <- function(trial, kind, name, outcome, three, n, sd = NULL, arm = NULL, versus = NULL, group = NULL, ...) {
  values <- list(estimate = three[1], se = three[2], df = three[3], sd = sd)
  if (!is.null(sd)) {
    sizes <- (three[1] + c(0, -1, 1) * qt(0.975, three[3]) * three[2]) / sd
    values[c("effect_size", "effect_low", "effect_high")] <- sizes
  }
  keys <- list(kind = kind, name = name, group = group, outcome = outcome, arm = arm, versus = versus)
  values <- Filter(function(v) length(v) && is.finite(v), modifyList(values, list(...)))
  answers[[length(answers) + 1]] <<- list(trial = trial, keys = Filter(length, keys), n = n, values = values)
}

trial <- "maths_champions"
sites <- join(converted(trial, "Nurseries"), converted(trial, "Engagement"), csv(trial, "ecers.csv"))
sites$treated <- as.numeric(sites$arm == "Intervention")
d <- subset(join(csv(trial, "children.csv"), sites), selected == "Yes" & !is.na(maths_pre + maths_post))
fit <- mixed(maths_post ~ treated + maths_pre + graduates + leavers + (1 | nursery), d)
b <- unname(fixef(fit)["treated"])
# Hedges (2007), for unequal clusters.
rho <- variances(fit)[1] / sum(variances(fit))
power_sum <- function(k) sapply(split(d$nursery, d$treated), function(x) sum(table(x)^k))
n <- power_sum(1); s <- power_sum(2); q <- power_sum(3); N <- sum(n)
A <- sum(s + s^2 / n^2 - 2 * q / n); B <- sum(n - s / n)
g <- b / total_sd(fit) * sqrt(1 - rho * (N - 2 - B) / (N - 2))
v <- N / prod(n) * (1 + (sum(rev(n) * s / n) / N - 1) * rho) +
  g^2 * ((N - 2) * (1 - rho)^2 + A * rho^2 + 2 * B * rho * (1 - rho)) / (2 * (N - 2) * (N - 2 - rho * (N - 2 - B)))
record(trial, "main", NULL, "maths_post", c(b, sqrt(vcovCR(fit, type = "CR1")[2, 2]), length(unique(d$nursery)) - 1),
  N, total_sd(fit), effect_size = g, effect_low = g - qnorm(0.975) * sqrt(v), effect_high = g + qnorm(0.975) * sqrt(v))
d$faithful <- with(d, as.numeric(treated == 1 &
  pmin(champion_courses, staff_courses, live_webinars, recorded_webinars, activities) > 0 &
  skills_audit != "Red" & action_plan != "Red" & action_research != "Red"))
iv <- iv_robust(maths_post ~ faithful + maths_pre + graduates + leavers | treated + maths_pre + graduates + leavers,
  d, clusters = nursery, se_type = "stata")
record(trial, "cace", "faithful", "maths_post", robust(iv, "faithful"), N, total_sd(fit))
sites$composite <- (rowMeans(items(sites, "ecers", 23:25)) + rowMeans(items(sites, "afternoon", 1:3))) / 2 +
  with(sites, extension1 + extension2 + pmax(extension3, extension4)) / 3
fit <- lm_robust(composite ~ treated + graduates + leavers + staff_level3 + not_white_british, sites,
  se_type = "classical")
record(trial, "main", NULL, "ecers_composite", robust(fit), fit$nobs, sigma(lm(composite ~ treated, sites)))
staff <- join(as.data.frame(zap_labels(read_sav(file.path(data, trial, "practitioners.sav")))), sites)
staff$beliefs <- rowSums(items(staff, "belief", c(1, 3, 4, 6:8))) + rowSums(6 - items(staff, "belief", c(2, 5)))
fit <- lm_robust(beliefs ~ treated + graduates + leavers + factor(qualification), subset(staff, champion == 1),
  se_type = "classical")
record(trial, "sensitivity", "champions", "beliefs", robust(fit), fit$nobs)

trial <- "five_rs"
d <- join(csv(trial, "students.csv"), csv(trial, "may.csv"), converted(trial, "Settings"))
d$treated <- as.numeric(d$arm == "5Rs")
standardise <- function(mark) {
  own <- mark[d$board == "OCR"]
  (mark - c(AQA = 98, Edexcel = 104, OCR = mean(own, na.rm = TRUE))[d$board]) /
    c(AQA = 30, Edexcel = 32, OCR = sd(own, na.rm = TRUE))[d$board]
}
november <- split(standardise(d$november_mark), d$arm)
descriptive <- lapply(lapply(november, na.omit), function(z) list(n = length(z), mean = mean(z), sd = sd(z)))
use_november <- d$november_grade %in% 4:9 | is.na(d$may_mark)
d$maths <- standardise(ifelse(use_november, d$november_mark, d$may_mark))
d$passed <- ifelse(use_november, d$november_grade, d$may_grade) >= 4
d <- subset(d, !is.na(maths + ks2))
fixed <- maths ~ treated + scale(ks2) + setting_type + scale(resits) + premium
record(trial, "main", NULL, "maths", satterthwaite(mixed(update(fixed, . ~ . + (1 | setting)), d)), nrow(d),
  total_sd(mixed(maths ~ treated + (1 | setting), d)))
fit <- mixed(update(fixed, . ~ . + (1 | setting / class)), d)
record(trial, "sensitivity", "classes", "maths", satterthwaite(fit), nrow(d))
fit <- glmer(update(fixed, passed ~ . + (1 | setting)), d, binomial, nAGQ = 25,
  control = glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-10)))
record(trial, "main", NULL, "passed", c(unname(coef(summary(fit))["treated", 1:2]), Inf), nrow(d))

trial <- "maths_for_life"
sites <- as.data.frame(zap_labels(read_dta(file.path(data, trial, "settings.dta"))))
both <- join(csv(trial, "entries.csv"), csv(trial, "students.csv"), sites, converted(trial, "Lessons"))
raw <- list(AQA.F = c(0, 28, 124, 240), Edexcel.F = c(0, 34, 148, 240), OCR.F = c(0, 20, 140, 300),
  AQA.H = c(0, 30, 46, 240), Edexcel.H = c(0, 36, 52, 240), OCR.H = c(0, 34, 50, 300))
uniform <- list(F = c(0, 10, 40, 59), H = c(0, 30, 40, 100))
both$y <- with(both, mapply(function(x, b, t) approx(raw[[paste0(b, ".", t)]], uniform[[t]], x)$y, mark, board, tier))
both <- transform(both, treated = as.numeric(arm != "Control"), passed = as.numeric(grade >= 4),
  second_year = student %in% student[cohort == 1], lessons = ifelse(arm == "Control", 0, lessons))
both <- subset(both, november_pass == 0 & !is.na(y + ks2 + ks4))
d <- subset(both, cohort == 1)
fixed <- y ~ treated + ks2 + ks4 + factor(setting_type) + fsm
ols <- function(kind, name, outcome, formula, rows, ...) {
  fit <- lm_robust(formula, rows, clusters = setting, se_type = "stata")
  record(trial, kind, name, outcome, robust(fit), nrow(rows), ...)
}
squares <- anova(lm(y ~ factor(setting), d))$`Mean Sq`
n0 <- (nrow(d) - sum(table(d$setting)^2) / nrow(d)) / (length(unique(d$setting)) - 1)
rho <- (squares[1] - squares[2]) / (squares[1] + (n0 - 1) * squares[2])
effective <- sapply(split(d$setting, d$treated), function(x) length(x) / (1 + (mean(table(x)) - 1) * rho))
pooled <- sqrt(sum((effective - 1) * tapply(d$y, d$treated, var)) / (sum(effective) - 2))
ols("main", NULL, "uniform_mark", fixed, d, pooled)
ols("main", NULL, "passed", update(fixed, passed ~ .), d)
ols("sensitivity", "second_cohort", "uniform_mark", update(fixed, . ~ . + second_year), subset(both, cohort == 2))
ols("sensitivity", "pooled", "uniform_mark", update(fixed, . ~ . + cohort), both)
ols("subgroup", "fsm", "uniform_mark", update(fixed, . ~ . - fsm), subset(d, fsm == 1 & age < 19), group = "1")
iv <- iv_robust(y ~ lessons + ks2 + ks4 + factor(setting_type) + fsm | treated + ks2 + ks4 + factor(setting_type) + fsm,
  d, clusters = setting, se_type = "stata")
record(trial, "cace", "lessons", "uniform_mark", robust(iv, "lessons"), nrow(d), pooled)
# BIC chooses three levels with one variance for both of these.
levels <- . ~ . + ave(ks2, setting) + ave(ks4, setting) + ave(fsm, setting) + (1 | setting / class)
record(trial, "sensitivity", "multilevel", "uniform_mark", satterthwaite(mixed(update(fixed, levels), d)), nrow(d))
fit <- mixed(update(update(fixed, levels), passed ~ . + cohort), both)
record(trial, "sensitivity", "pooled_multilevel", "passed", satterthwaite(fit), nrow(both))

trial <- "adventure_learning"
everyone <- join(csv(trial, "pupils.csv"), converted(trial, "t1"), converted(trial, "t3"), converted(trial, "Schools"),
  csv(trial, "national.csv", "A", "B"))
prorated <- function(x, least) ifelse(rowSums(!is.na(x)) >= least, rowSums(x, TRUE) * ncol(x) / rowSums(!is.na(x)), NA)
difficulties <- function(x) {
  x[, c(7, 11, 14, 21, 25)] <- 2 - x[, c(7, 11, 14, 21, 25)]
  scales <- list(c(3, 8, 13, 16, 24), c(5, 7, 12, 18, 22), c(2, 10, 15, 21, 25), c(6, 11, 14, 19, 23))
  rowSums(sapply(scales, function(own) floor(prorated(x[, own], 3) + 0.5)))
}
for (time in c("t1", "t3")) {
  everyone[[paste0("srl_", time)]] <- prorated(items(everyone, paste0(time, "_srl"), 1:46), 35)
  everyone[[paste0("sdq_", time)]] <- difficulties(items(everyone, paste0(time, "_sdq"), 1:25))
}
everyone$attainment8 <- everyone$KS4_ATT8 / 10
baselines <- list(srl_t3 = "srl_t1", sdq_t3 = "sdq_t1", attainment8 = paste0("KS2_", c("MAT", "READ", "GPS"), "SCORE"))
pairs <- list(c("Outward Bound", "Control"), c("Commando Joe's", "Control"), c("Outward Bound", "Commando Joe's"))
for (outcome in names(baselines)) for (pair in pairs) {
  d <- everyone[everyone$arm %in% pair & complete.cases(everyone[c(outcome, baselines[[outcome]])]), ]
  d$treated <- as.numeric(d$arm == pair[1])
  fit <- mixed(reformulate(c("treated", baselines[[outcome]], "(1 | school)"), outcome), d, TRUE)
  empty <- mixed(reformulate("(1 | school)", outcome), d, TRUE)
  record(trial, "main", NULL, outcome, satterthwaite(fit), nrow(d), total_sd(empty), pair[1], pair[2])
}

trial <- "star"
d <- transform(csv(trial, "pupils.csv"), treated = 1 * (class_type == "small"), aide = class_type == "regular+aide")
d <- subset(d, !is.na(reading + maths))
fit <- lm_robust(I(reading + maths) ~ treated + aide, d, se_type = "HC1")
record(trial, "sensitivity", "textbook", "total", robust(fit), sum(!d$aide), NULL, "small", "regular")
d <- transform(subset(d, !aide), total = reading + maths)
d$share <- ave(d$treated, d$school)
fit <- mixed(total ~ treated + share + (1 | school), d, TRUE)
empty <- mixed(total ~ (1 | school), d, TRUE)
record(trial, "main", NULL, "total", satterthwaite(fit), nrow(d), total_sd(empty), "small", "regular")

trial <- "catch_up_numeracy"
d <- subset(join(csv(trial, "pupils.csv"), converted(trial, "Schools")), !is.na(maths_pre + maths_post))
d$treated <- as.numeric(d$arm == "Catch Up")
model <- maths_post ~ treated + maths_pre + region + (1 | school / assistant)
record(trial, "sensitivity", "classical", "maths_post", satterthwaite(mixed(model, d)), nrow(d))
draws <- as.matrix(stan_lmer(model, d, chains = 4, iter = 3500, warmup = 500, seed = 1, refresh = 0))
sds <- sqrt(rowSums(draws[, grep("^Sigma", colnames(draws))]) + draws[, "sigma"]^2)
sizes <- draws[, "treated"] / sds
posterior <- list(n = nrow(d), estimate = mean(draws[, "treated"]), se = sd(draws[, "treated"]), sd = mean(sds),
  effect_size = mean(sizes), effect_low = quantile(sizes, 0.025), effect_high = quantile(sizes, 0.975))

jsonlite::write_json(list(estimates = answers, descriptive = descriptive, posterior = posterior), "answers.json",
  auto_unbox = TRUE, digits = 10, pretty = TRUE)
