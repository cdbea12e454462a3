# The published analysis plan of the Catch Up Numeracy trial, carried out on synthetic data.
# True effects: maths 0.15 SD (1.65 points, before the test's floor), the attitude behind the
# survey items 0.10 SD. Dosage and fidelity add nothing.
format: 2
title: Catch Up Numeracy
notebook: ../notebooks/catch_up_numeracy.ipynb
synthetic: true

data:
  pupils: {path: ../data/catch_up_numeracy/pupils.csv, id: pupil}
  clusters: {path: ../data/catch_up_numeracy/schools.xlsx, sheet: Schools}
  tables:
    assistants: {path: ../data/catch_up_numeracy/schools.xlsx, sheet: Assistants, on: assistant}
    time: {path: ../data/catch_up_numeracy/time.csv, on: pupil}
    attitudes: {path: ../data/catch_up_numeracy/attitudes.sav, on: pupil}

variables:
  maths_pre: {label: Standardised pre-test, range: [69, 141]}
  maths_post: {range: [69, 141]}
  raw_pre: {label: Raw pre-test, range: [0, 55]}
  raw_post: {range: [0, 55]}
  attitude_pre: Attitude at baseline
  arm: {phrases: {Catch Up: Catch Up schools, Matched time: matched-time schools}}
  assistant: Teaching assistant
  test_level: Test level
  region: Region
  sex: {label: Sex, type: categorical}
  fsm: Eligible for free school meals
  ks1: Key Stage 1 points
  eyfs: Early years profile score
  assistant_maths:
    label: Teaching assistant’s maths qualification
    phrase: the teaching assistant’s maths qualification
  fsm_2015: Percentage ever eligible for free school meals, 2015
  ks2_2015: Key Stage 2 results, 2015
  school_fsm:
    label: Percentage ever eligible for free school meals, five-year mean
    phrase: the school’s rate of eligibility for free school meals
  school_ks2: {label: "Key Stage 2 results, five-year mean", phrase: the school’s Key Stage 2 results}
  school_ks1: School’s Key Stage 1 points
  percent_eal: Percentage with English as an additional language
  hours: Hours of support
  fidelity: {label: Fidelity, labels: {Low: Low, Medium: Medium, High: High}}
  fidelity_grade: {label: Fidelity (1 to 3), phrase: the fidelity grade}

derive:
  attitude_pre: scale_total(before1:before4, range=[1, 5])
  attitude_post: scale_total(after1:after4, range=[1, 5])
  school_fsm: row_mean(fsm_2011:fsm_2015)
  school_ks2: row_mean(ks2_2011:ks2_2015)
  hours: row_sum(minutes1:minutes6) * 6 / 60  # minutes a week, in half-terms of six weeks
  fidelity_grade: case(fidelity == "Low", 1, fidelity == "Medium", 2, 3)

design:
  type: cluster
  cluster: school
  arm: arm
  control: Matched time
  strata: region

model:
  estimator: bayes
  random: [school, assistant]
  effect_sd: adjusted_model

outcomes:
  maths_post:
    label: Maths
    measure: Progress Test in Maths, age-standardised score
    baseline: maths_pre
  attitude_post:
    label: Attitude to maths and reading
    measure: Total of four items, 4 to 20
    baseline: attitude_pre
    attainment: false
  raw_post:
    label: Maths, raw score
    phrase: the raw maths score
    check: true
    measure: Progress Test in Maths, raw score
    baseline: raw_pre
    crossed: test_level

analyses:
  simple: {label: Adjusted for the pre-test only, covariates: []}
  diffuse: {label: Diffuse priors, phrase: the analysis with diffuse priors, priors: diffuse}
  classical:
    label: Maximum likelihood
    phrase: the maximum likelihood fit
    outcomes: [maths_post, attitude_post]
    estimator: mixed
    fit: ml
    effect_method: simulation
  tobit: {label: Tobit model, estimator: tobit, limits: [69, 141], random: school}
  imbalance: {label: Adjusted for free school meals, add_covariates: [fsm, school_fsm]}
  context: {label: Adjusted for school and assistant, add_covariates: [assistant_maths, school_ks2, school_fsm]}
  dosage: {label: Adjusted for dosage and fidelity, add_covariates: [hours, fidelity], causal: false}

associations:
  dosage: {column: hours, label: Dosage}
  fidelity: {column: fidelity_grade, label: Fidelity}

subgroups:
  fsm: &subgroup
    column: fsm
    label: Free school meals
    outcomes: [maths_post, attitude_post]
    add_covariates: [sex, fsm, assistant_maths, school_ks1, school_ks2]
  sex: {<<: *subgroup, column: sex, label: Sex}

bayes:
  ladder:  # ranking models needs fewer draws than an interval does
    Arm and school: {draws: 2000, baseline: [], covariates: [], random: school}
    With the pre-test: {draws: 2000, covariates: [], random: school}
    With teaching assistants: {draws: 2000, covariates: []}
    With region (the primary model): {draws: 2000}
    With school and assistant predictors: {draws: 2000, add_covariates: [assistant_maths, school_ks2, school_fsm]}
  joint: [maths_post, attitude_post]

missing:
  threshold: always
  models:
    Dropout: {of: maths_post}
  predictors: [maths_pre, region, sex, fsm, ks1, eyfs, school_fsm, school_ks1, school_ks2]
  method: joint
  auxiliary: [ks1, eyfs, fsm, school_fsm, school_ks1, school_ks2]
  imputations: 20

flow:
  reason: untested_because
  cluster_reason: lost_because

balance:
  clusters: [region, fsm_2015, school_fsm, ks2_2015, school_ks2, percent_eal]
  pupils: [sex, fsm, maths_pre, attitude_pre]
  simulate: 2000

describe:
  scores:
    label: Raw and standardised scores
    variables: [raw_pre, maths_pre, raw_post, maths_post]
    histograms: true
  dosage: {label: Dosage, variables: hours}
  fidelity: {label: Fidelity, table: clusters, variables: fidelity}

power:
  method: bloom
  noncentral: true
  icc: 0.1
  icc_class: 0.05
  classes: 2
  r: 0
  r_cluster: 0.8
  cluster_covariates: 1
  protocol: {clusters: [75, 75], pupils: [900, 900], stated: 0.17}
  scenarios:
    2 pupils per assistant, no pre-test: {pupils: [300, 300], r_cluster: 0, cluster_covariates: 0, stated: 0.27}
    4 pupils per assistant, no pre-test: {pupils: [600, 600], r_cluster: 0, cluster_covariates: 0, stated: 0.22}
    6 pupils per assistant, no pre-test: {r_cluster: 0, cluster_covariates: 0, stated: 0.20}
    2 pupils per assistant: {pupils: [300, 300], stated: 0.25}
    4 pupils per assistant: {pupils: [600, 600], stated: 0.20}

changes:
  - planned: The model is fitted in Stan, MLwiN and lme4, and imputed in Stat-JR.
    done: One sampler fits it with weak and with diffuse priors, beside a maximum likelihood fit. There are 20 imputed data sets.
    why: The models are the same. The plan gives no number of data sets.
  - planned: Effect sizes use the total variance, computed within the model.
    done: The variance is that of the adjusted model. The effect size over the unadjusted variance is given too.
    why: The adjusted variance is the smaller, so these effect sizes are larger than those of trials that use the other.
  - planned: The raw score’s model has a crossed effect of test level.
    done: That variance is part of the total in its effect size. With three levels, it is estimated only roughly.
  - planned: A Tobit model is explored.
    done: It has a random intercept for school, and none for teaching assistant.
    why: The plan does not give its levels, and schools were what was randomised.
  - planned: Free school meals is adjusted for if the imbalance persists over five years.
    done: That analysis is always run.
  - planned: Dosage and fidelity are entered as covariates.
    done: Both are entered together, and the result is reported as descriptive. Each one’s coefficient is given from a model that adds it alone, with fidelity scored from 1 to 3.
    why: Both are decided after randomisation, and pupils who progress get less support.
  - planned: The dropout model and correlations help to choose the auxiliary variables.
    done: Every auxiliary variable that the plan names is used, with the pupil’s own eligibility for free school meals.
  - planned: Scatter plots compare observed and imputed values.
    done: Means within bands of the other score are plotted.
    why: The report holds no pupil’s own scores.
  - planned: With the pre-test, an MDES of 0.25 for two pupils per assistant and 0.20 for four.
    done: The plan’s own inputs give 0.24 and 0.19.
  - planned: Observed and imputed values are compared by the Kolmogorov–Smirnov test.
    done: The test’s statistic is given with each plot, but not its p-value.
    why: The p-value assumes independent values, and imputed values are drawn from a model of the observed ones.
