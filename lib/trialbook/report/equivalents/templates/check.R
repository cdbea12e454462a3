# Refits each estimate in R, prints R's numbers beside trialbook's, and saves both in comparison.csv.
#
#   Rscript check.R          leaves out what is slow: Stan, imputation, bootstraps and permutations
#   Rscript check.R --all    everything
#
# It ends with status 1 if a number differs or a model stops with an error.
# In a console, first make this folder the working directory.

slow <- "--all" %in% commandArgs(TRUE)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
if (length(script) == 1) setwd(dirname(gsub("~+~", " ", script, fixed = TRUE)))
comparison <- NULL

absent <- function(packages) packages[!vapply(packages, function(p) nzchar(system.file(package = p)), TRUE)]

record <- function(label, quantity, trialbook, r, verdict, note = "") {
  comparison <<- rbind(comparison, data.frame(estimate = label, quantity, trialbook, r, verdict, note))
}

skip <- function(label, why, verdict = "skipped") {
  cat("\n", label, "\n  ", verdict, ": ", why, "\n", sep = "")
  record(label, "", NA, NA, verdict, why)
}

# What a block of commands left behind, under the names that results.json uses.
numbers <- function(left, arms) {
  part <- function(name, i = 1) as.numeric(get0(name, left, ifnotfound = NA, inherits = FALSE))[i]
  b <- part("b", 1:3)
  size <- function(arm) sum(left$d[[arms[1]]] == arm)
  c(n_arm = size(arms[2]), n_versus = size(arms[3]), estimate = b[1], se = b[2], df = b[3],
    ci_low = part("ci"), ci_high = part("ci", 2), p = 2 * pt(-abs(b[1] / b[2]), b[3]), sd = mean(part("s", TRUE)),
    effect_size = part("effect"), effect_low = part("effect", 2), effect_high = part("effect", 3),
    risk_ratio = part("risk") / part("risk", 2), risk_difference = part("risk") - part("risk", 2),
    ratio = part("ratio"), cox_index = part("cox_index"), joint_f = part("joint_f"),
    first_stage_f = part("first_stage_f"), permutation_p = part("permutation_p"))
}

# Two optimisers agree only so far: `precision` is a share of the standard error, or of the number itself.
allowed <- function(ours, precision) {
  se <- ours[["se"]]
  unit <- abs(ours)
  unit[names(ours) %in% c("n_arm", "n_versus")] <- 0
  unit[names(ours) == "estimate"] <- se
  unit[names(ours) %in% c("ci_low", "ci_high")] <- 5 * se
  unit[startsWith(names(ours), "effect_")] <- 5 * se / ours["sd"] + abs(ours["effect_size"])
  unit[names(ours) == "cox_index"] <- se
  unit[names(ours) == "joint_f"] <- 3 * (1 + ours["joint_f"])
  unit[names(ours) == "df"] <- 3 * ours["df"]
  unit[names(ours) == "p"] <- 2
  unit[names(ours) == "risk_difference"] <- 0.1
  precision * unit
}

check <- function(label, needs, arms, ours, precision, loose = NULL, is_slow = FALSE, commands) {
  if (length(absent(needs))) return(skip(label, paste("needs the package", toString(absent(needs)))))
  if (is_slow && !slow) return(skip(label, "slow, so run only with --all"))
  left <- new.env(parent = globalenv())
  said <- NULL
  heard <- function(condition) {
    said <<- union(said, gsub("\\s+", " ", trimws(conditionMessage(condition))))
    tryInvokeRestart("muffleWarning")
    tryInvokeRestart("muffleMessage")
  }
  code <- substitute(commands)
  set.seed(1)
  done <- try(withCallingHandlers(eval(code, left), warning = heard, message = heard), silent = TRUE)
  if (inherits(done, "try-error")) return(skip(label, paste("R said:", trimws(done)), "ERROR"))
  r <- numbers(left, arms)[names(ours)]
  close <- abs(r - ours) <= allowed(ours, precision)
  verdict <- ifelse(names(ours) %in% loose, "not the same method", ifelse(close %in% TRUE, "agrees", "DIFFERS"))
  shown <- function(x) formatC(x, digits = 7, format = "g", width = 14)
  cat("\n", label, "\n", sprintf("  %-16s%14s%14s\n", "", "trialbook", "R"), sep = "")
  cat(sprintf("  %-16s%s%s  %s\n", names(ours), shown(ours), shown(r), verdict), sep = "")
  cat(sprintf("  R said: %s\n", head(said, 3)), sep = "")
  record(label, names(ours), unname(ours), unname(r), verdict)
}

finish <- function() {
  if (is.null(comparison)) return(cat("The plan has no estimates to check.\n"))
  write.csv(comparison, "comparison.csv", row.names = FALSE, na = "")
  counts <- table(comparison$verdict)
  cat("\n", paste0(names(counts), ": ", counts, collapse = "; "), ". Saved in comparison.csv.\n", sep = "")
  if (!interactive() && any(comparison$verdict %in% c("DIFFERS", "ERROR"))) quit(status = 1)
}
