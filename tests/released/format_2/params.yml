format: 2
title: A synthetic trial, as format 2 stored it
synthetic: true
notebook: report.ipynb
data: {pupils: {path: synthetic.csv, id: id}}
variables:
  pre: {label: Pre-test, phrase: the pre-test score}
derive: {keen: hours >= 10}
design:
  type: cluster
  cluster: school
  arm: arm
  control: usual
  strata: region
  pooled: {Either: [new, other]}
  comparisons: [[new, usual]]
  exploratory: [[Either, usual]]
outcomes:
  post: {label: Reading, baseline: pre}
  passed: {type: binary, baseline: pre, primary: true}
  absences: {type: count, higher_is_better: false}
analyses:
  interacted: {estimator: ols, interact: true, effect_sd: control}
subgroups: {fsm: fsm}
compliance: {keen: {column: keen, arms: new}}
associations: {hours: {column: hours, where: arm == "new"}}
missing: {imputations: 3, burn_in: 2, stress: lee_bounds}
power: {clusters: [8, 8], pupils: [96, 96], icc: 0.1}
