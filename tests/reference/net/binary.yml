title: The lopsided synthetic trial, with its binary outcome first
synthetic: true
data: {pupils: {path: synthetic.csv, id: pupil}}
variables:
  arm: {labels: {tutor: Tutoring, usual: Usual teaching}}
  pre: Pre-test
  fsm: {label: FSM, type: binary, labels: {"0": Not eligible, "1": Eligible}}
design: {type: cluster, cluster: school, arm: arm, control: usual, strata: [region], multiplicity: holm}
model: {baseline: pre}
outcomes:
  passed: {label: Passed, type: binary}
  writing: {label: Writing, primary: true}
  anxiety: {label: Anxiety, higher_is_better: false}
  spelling: {label: Spelling}
analyses:
  linear: {label: Linear probability, estimator: ols}
subgroups:
  fsm: {column: fsm}
missing:
  threshold: always
  impute: covariates
  predictors: [fsm]
  auxiliary: [pre_copy]
  imputations: 3
  stress: [lee_bounds]
