#!/usr/bin/env Rscript
# From this folder: writes a synthetic cluster trial in which no two things that could be confused are alike.
set.seed(14)
schools <- data.frame(school = 101:126, arm = rep(c("tutor", "usual"), c(15, 11)))
schools$region <- c(rep(c("north", "south"), c(9, 6)), rep(c("north", "south"), c(4, 7)))
schools$roll <- round(rnorm(26, 300, 60))
sizes <- c(sample(12:34, 15, replace = TRUE), sample(10:26, 11, replace = TRUE))
d <- schools[rep(1:26, sizes), ]
n <- nrow(d); tutor <- d$arm == "tutor"
shock <- function(sd) rnorm(26, sd = sd)[d$school - 100]
gaps <- function(x, share) replace(x, runif(n) < share, NA)

d$fsm <- rbinom(n, 1, ifelse(tutor, 0.42, 0.3))
pre <- round(50 + 3.5 * tutor - 3 * d$fsm + shock(3) + rnorm(n, sd = 9))
d$took <- ifelse(tutor, rbinom(n, 1, 0.7), NA)
post <- round(30 + 0.7 * pre - 3 * d$fsm + tutor * (2 + 7 * d$fsm) + shock(3.2) + rnorm(n, sd = ifelse(tutor, 7, 6)))
# Tutoring harms writing, lowers anxiety (which is good), and leaves spelling alone.
d$writing <- gaps(round(10 + 0.2 * pre - 2 * tutor + shock(1) + rnorm(n, sd = 3)), 0.06)
d$anxiety <- gaps(round(40 - 0.1 * pre - 3.5 * tutor + shock(1.5) + rnorm(n, sd = 5)), 0.1)
d$spelling <- gaps(round(15 + 0.3 * pre + 0.5 * tutor + shock(1.5) + rnorm(n, sd = 4)), 0.04)
# The tutored arm loses more reading scores: low ones, and one whole school's. Control loses more of the binary outcome.
d$passed <- gaps(rbinom(n, 1, plogis(-0.3 + 0.08 * (pre - 50) + 1.3 * tutor + shock(1.1))), ifelse(tutor, 0.04, 0.15))
d$post <- gaps(post, ifelse(tutor, 0.04, 0.05) + 0.14 * d$fsm + 0.3 * (tutor & post < 62))
d$post[d$school == 104] <- NA
d$pre <- gaps(pre, ifelse(tutor, 0.04, 0.08))
# Near copies of the two scores, with no gaps. As auxiliaries they all but determine each imputed value.
d$pre_copy <- round(pre + rnorm(n, sd = 0.002), 4)
d$post_copy <- round(post + rnorm(n, sd = 0.002), 4)
write.csv(cbind(pupil = seq_len(n), d), "synthetic.csv", row.names = FALSE, na = "", quote = FALSE)
