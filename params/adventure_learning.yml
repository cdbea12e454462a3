# The published analysis plan of the Adventure Learning trial, carried out on synthetic data.
# True effects after a year, on the self-regulation of a pupil who came on three or more days:
# Outward Bound 0.20 SD, Commando Joe's 0.10 SD. They are twice as large straight afterwards, and
# half as large for engagement. Behaviour and attainment are unaffected.
format: 2
title: Adventure Learning
notebook: ../notebooks/adventure_learning.ipynb
synthetic: true
disclosure: {threshold: 10}  # one table is shaped like a National Pupil Database extract

data:
  pupils: {path: ../data/adventure_learning/pupils.csv, id: pupil}
  clusters: ../data/adventure_learning/schools.xlsx
  tables:
    baseline: {path: ../data/adventure_learning/t1.parquet, on: pupil}
    afterwards: {path: ../data/adventure_learning/t2.parquet, on: pupil}
    year_later: {path: ../data/adventure_learning/t3.parquet, on: pupil}
    national: {path: ../data/adventure_learning/national.csv, on: pupil, missing: [A, B]}

variables:
  arm: {labels: {Outward Bound: Outward Bound, "Commando Joe's": Commando Joe’s}}
  srl_t1: Self-regulation at baseline
  srl_band: Self-regulation at baseline, in bands
  sei_t1: Engagement at baseline
  sdq_t1: Total difficulties at baseline
  KS2_MATSCORE: {label: Key Stage 2 maths, range: [80, 120]}
  KS2_READSCORE: {label: Key Stage 2 reading, range: [80, 120]}
  KS2_GPSSCORE:
    label: Key Stage 2 grammar, punctuation and spelling
    phrase: Key Stage 2 grammar
    range: [80, 120]
  EVERFSM_6_P_SPR19: {label: Ever eligible for free school meals, type: binary, labels: {0: "No", 1: "Yes"}}
  gender: Gender
  ofsted: Ofsted rating
  percent_fsm:
    label: Percentage eligible for free school meals
    phrase: the school’s percentage of pupils eligible for free school meals
  roll: {label: Pupils on roll, phrase: school size}
  centre: Outward Bound centre
  instructor: Commando Joe’s instructor
  days: Days attended
  complied: {label: Came on three or more days, type: binary}

derive:
  srl_t1: scale_total(t1_srl1:t1_srl46, range=[1, 4], min_answered=35)
  srl_t2: scale_total(t2_srl1:t2_srl46, range=[1, 4], min_answered=35)
  srl_t3: scale_total(t3_srl1:t3_srl46, range=[1, 4], min_answered=35)
  sei_t1: scale_total(t1_sei1:t1_sei35, range=[1, 4], min_answered=27)
  sei_t2: scale_total(t2_sei1:t2_sei35, range=[1, 4], min_answered=27)
  sei_t3: scale_total(t3_sei1:t3_sei35, range=[1, 4], min_answered=27)
  sdq_t1: sdq(t1_sdq1:t1_sdq25)
  sdq_t3: sdq(t3_sdq1:t3_sdq25)
  srl_band: band(srl_t1, [110, 130])
  days: row_sum(day1:day5)
  complied: days >= 3
  attainment8: KS4_ATT8 / 10

design:
  type: cluster
  cluster: school
  arm: arm
  control: Control
  comparisons: [[Outward Bound, Control], [Commando Joe's, Control]]
  exploratory: [[Outward Bound, Commando Joe's]]
  multiplicity: bonferroni

model:
  effect_sd: empty_model

outcomes:
  srl_t3:
    label: Self-regulation after a year
    measure: Self-Regulation of Learning Self-Report Scale (SRL-SRS), total
    baseline: srl_t1
    attainment: false
  srl_t2: {label: Self-regulation straight afterwards, measure: SRL-SRS total, baseline: srl_t1, attainment: false}
  sdq_t3:
    label: Behaviour after a year
    measure: Strengths and Difficulties Questionnaire, total difficulties, 0 to 40
    baseline: sdq_t1
    attainment: false
    higher_is_better: false
  maths_t3: {label: Maths after a year, measure: "Progress Test in Maths, raw score", baseline: KS2_MATSCORE}
  attainment8:
    label: Attainment 8
    measure: GCSE Attainment 8 points, divided by 10
    baseline: [KS2_MATSCORE, KS2_READSCORE, KS2_GPSSCORE]
  sei_t2:
    label: Engagement straight afterwards
    measure: Student Engagement Instrument (SEI), total
    baseline: sei_t1
    attainment: false
  sei_t3: {label: Engagement after a year, measure: SEI total, baseline: sei_t1, attainment: false}

subgroups:
  fsm: {column: EVERFSM_6_P_SPR19, label: Free school meals}

compliance:
  attended:
    column: complied
    label: Came on three or more days
    phrase: attendance on three or more days
    first_stage: [percent_fsm, roll]
    inference: cr1  # as Stata’s ivregress, which the plan names

missing:
  rule: by_variable
  by: [srl_band, centre, instructor]
  models:
    Left out of the primary analysis: {predictors: [srl_t1, KS2_MATSCORE, EVERFSM_6_P_SPR19]}
    Self-regulation after a year: {of: srl_t3, predictors: [srl_t1, EVERFSM_6_P_SPR19, ofsted, percent_fsm, roll]}
    Self-regulation at baseline: {of: srl_t1, predictors: [srl_t3, EVERFSM_6_P_SPR19, ofsted, percent_fsm, roll]}
  auxiliary: [EVERFSM_6_P_SPR19, ofsted, percent_fsm, roll]
  imputations: 20

flow:
  received: complied
  reason: untested_because
  cluster_reason: lost_because

balance:
  clusters: ofsted
  pupils: [EVERFSM_6_P_SPR19, gender, srl_t1, sei_t1, sdq_t1, KS2_MATSCORE, KS2_READSCORE, KS2_GPSSCORE]

describe:
  attendance: {label: Attendance, where: arm != "Control", variables: [days, complied]}

power:
  method: bloom
  icc: 0.05
  r: 0.5
  r_cluster: 0.25
  cluster_covariates: 2
  protocol:
    clusters: [33, 33]
    pupils: [792, 792]
    stated: 0.21
    subgroup: {pupils: [396, 396], stated: 0.25}
  randomisation:
    clusters: [33, 32]
    pupils: [792, 768]
    stated: 0.22
    subgroup: {clusters: [33, 32], pupils: [396, 384], cv: 0, stated: 0.25}
  scenarios:
    10% attrition: {clusters: [30, 30], pupils: [600, 600], stated: 0.23}
    10% attrition, free school meals: {clusters: [30, 30], pupils: [300, 300], stated: 0.28}
    20% attrition: {clusters: [27, 27], pupils: [432, 432], stated: 0.26}
    20% attrition, free school meals: {clusters: [27, 27], pupils: [216, 216], stated: 0.32}
    One comparison: {tests: 1, stated: 0.19}
    Three comparisons: {tests: 3, stated: 0.23}
    One comparison, free school meals: {tests: 1, pupils: [396, 396], stated: 0.23}
    Three comparisons, free school meals: {tests: 3, pupils: [396, 396], stated: 0.27}
    70 schools, one comparison: {tests: 1, clusters: [35, 35], pupils: [840, 840], stated: 0.19}
    70 schools, two comparisons: {clusters: [35, 35], pupils: [840, 840], stated: 0.21}
    70 schools, three comparisons: {tests: 3, clusters: [35, 35], pupils: [840, 840], stated: 0.22}
    70 schools, one comparison, free school meals: {tests: 1, clusters: [35, 35], pupils: [420, 420], stated: 0.22}
    70 schools, two comparisons, free school meals: {clusters: [35, 35], pupils: [420, 420], stated: 0.24}
    70 schools, three comparisons, free school meals: {tests: 3, clusters: [35, 35], pupils: [420, 420], stated: 0.26}

changes:
  - planned: The first stage predicts compliance from the baseline and school variables, rounded to 0 or 1.
    done: Allocation is the instrument, the school variables enter both stages, and nothing is rounded.
    why: Only allocation is random, and rounding the prediction biases the estimate.
  - planned: Intervals are 95%, while each headline comparison is tested at 0.025.
    done: The 97.5% intervals are given beside the 95% ones.
  - planned: The maths test is at the second time in one place, and at the third in the timetable.
    done: It is at the third, after a year.
  - planned: The plan’s tables omit two covariates for Attainment 8, and engagement straight afterwards.
    done: Both are included, as its text says.
  - planned: Each variable’s missingness is modelled on the analysis’s other variables and on school variables.
    done: The pupil’s eligibility for free school meals is a predictor too. The school variables are Ofsted rating, size and percentage eligible.
    why: The plan names eligibility in its first missingness model, and does not list the school variables.
  - planned: The SRL-SRS and the SEI are scored by their authors’ guides.
    done: The synthetic forms have 46 and 35 items from 1 to 4. A total is prorated if three quarters are answered.
    why: The plan refers to the guides and does not give their rules.
  - planned: Characteristics at baseline and missing data are tabulated in full.
    done: A few cells are withheld under disclosure control.
    why: They would give away a count below 10.
  - planned: Uncertainty is shown by the coefficients’ standard errors and by confidence intervals.
    done: Standard errors are given for the primary models. The other results have confidence intervals.
    why: Every model’s standard errors are in the stored results.
  - planned: The refit for missing outcomes adds the predictors found at the screening stage.
    done: It also adds Key Stage 2 maths, and so leaves out the pupils who lack that score.
    why: That score predicts being left out of the analysis in the plan’s first model of missingness.
