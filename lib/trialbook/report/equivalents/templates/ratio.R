# Some of this trial's effects are ratios of means, so these are compared too.
other_numbers <- numbers
numbers <- function(left, arms) c(other_numbers(left, arms), ratio = unname(left$ratio[1]))
