title: A lopsided synthetic trial
synthetic: true
data: {pupils: {path: synthetic.csv, id: pupil}}
variables:
  arm: {labels: {tutor: Tutoring, usual: Usual teaching}}
  pre: Pre-test
  fsm: {label: FSM, type: binary, labels: {"0": Not eligible, "1": Eligible}}
  region: Region
  roll: Roll
design: {type: cluster, cluster: school, arm: arm, control: usual, strata: [region]}
model: {baseline: pre}
outcomes:
  post: {label: Reading}
  writing: {label: Writing}
  anxiety: {label: Anxiety, higher_is_better: false}
  passed: {label: Passed, type: binary}
analyses:
  unadjusted: {label: No covariates, baseline: [], covariates: []}
  ols: {label: Least squares, estimator: ols}
subgroups:
  fsm: {column: fsm}
compliance:
  took: {column: took, label: Attended}
balance: {pupils: [fsm], clusters: [roll]}
missing:
  predictors: [fsm]
  auxiliary: [pre_copy, post_copy]
  imputations: 3
  stress: [tipping_point, lee_bounds]
power:
  icc: 0.12
  r: 0.6
  protocol: {clusters: [16, 12], pupils: [400, 240], attrition: 0.1}
security:
  threats: {confounding: low, missing_data: high}
cost:
  pupils_per_year: 8
  ingredients:
    - {label: Training, type: start_up, amount: 900}
    - {label: Tutors, type: recurring, amount: 1250}
