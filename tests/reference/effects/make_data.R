#!/usr/bin/env Rscript
# Writes synthetic.csv: a made-up cluster trial with hours, counts, weights and a dose. Run it in this folder.
set.seed(17)
school <- rep(1:28, 8 + rpois(28, 9))
n <- length(school)
of_school <- function(sd) rnorm(28, sd = sd)[school]
d <- data.frame(school, arm = ifelse(school %% 2 == 1, "tutor", "control"), pre = round(rnorm(n) + of_school(0.3), 2))
treated <- d$arm == "tutor"
d$form <- paste0(school, c("a", "b")[1 + seq_len(n) %% 2])
d$pair <- 1 + (school - 1) %/% 2
d$region <- c("North", "South")[1 + d$pair %% 2]
d$fsm <- rbinom(n, 1, 0.35)
d$band <- sample(c("high", "low", "middle"), n, TRUE, c(0.25, 0.3, 0.45))
d$weight <- round(exp(0.5 * rnorm(n) + 0.6 * d$fsm + of_school(0.2)), 2)
d$took <- treated * rbinom(n, 1, plogis(0.9 + 0.4 * d$pre))
d$sessions <- ifelse(treated, rpois(n, 4 + 8 * d$took), NA)
gain <- d$took * (0.5 + 0.3 * d$pre + 0.8 * (d$band == "low"))
d$post <- round(50 + 10 * (0.6 * d$pre - 0.3 * d$fsm + gain + of_school(0.3) + rnorm(n, sd = 0.7 + 0.3 * treated)), 1)
d$passed <- rbinom(n, 1, plogis(d$pre + gain + of_school(0.6)))
d$hours <- round(exp(3 + 0.2 * d$pre - 0.3 * d$took + of_school(0.12) + rnorm(n, sd = 0.3)), 1)
d$weeks <- sample(20:39, n, TRUE)
rate <- exp(-1.8 - 0.3 * d$pre - 0.5 * treated + of_school(0.3) + rnorm(56, sd = 0.2)[factor(d$form)])
d$absences <- rnbinom(n, mu = d$weeks * rate, size = 2)
d$motivation <- ifelse(runif(n) < 0.08, NA, round(d$post / 10 - 5 + rnorm(n), 1))
d$post[runif(n) < plogis(-1.7 - 0.8 * d$pre * treated + 0.7 * d$fsm)] <- NA
d$pre[runif(n) < 0.03] <- NA
write.csv(d, "synthetic.csv", row.names = FALSE, quote = FALSE, na = "")
