# The analysis first planned for the 5Rs trial, carried out on synthetic data.
# True effects, where the teacher came to the first two training sessions: maths 0.25 SD among
# those who sat all three papers, the attitude behind the ATMI items 0.15 SD, attendance at the exams 0.
format: 2
title: The 5Rs approach to GCSE maths resits
notebook: ../notebooks/five_rs.ipynb
synthetic: true
report:
  pupil: [student, students]
  cluster: [setting, settings]
  conditions:
    tier == "Foundation": who sat the foundation tier

data:
  pupils: {path: ../data/five_rs/students.csv, id: student}
  clusters: {path: ../data/five_rs/settings.xlsx, sheet: Settings}
  tables:
    may: {path: ../data/five_rs/may.csv, on: student}
    attitudes: {path: ../data/five_rs/attitudes.parquet, on: student}
    classes: {path: ../data/five_rs/settings.xlsx, sheet: Classes, on: class}
    training: {path: ../data/five_rs/settings.xlsx, sheet: Training, on: teacher}

variables:
  ks2: {label: Key Stage 2 maths score, range: [80, 120]}
  fsm: {label: Ever eligible for free school meals, type: binary, labels: {0: "No", 1: "Yes"}}
  setting_type: Type of setting
  resits: {label: Resits in the year before, phrase: the number of resits in the previous year}
  resits_band:
    label: Resits in the year before, as minimised
    phrase: whether there were 173 or more resits in the previous year
  premium: {label: Takes part in the Basic Maths Premium, phrase: participation in the Basic Maths Premium}
  percent_fsm:
    label: Percentage eligible for free school meals
    phrase: the setting’s percentage of students eligible for free school meals
  board: Exam board
  mark: Raw mark
  timing:
    label: Timing of the resit
    type: categorical
    phrase: the timing of the resit
    phrases: {November: whose result was from November, May: whose result was from May}
  attempt: {label: Resit attempt, phrase: whether it was a first or second attempt}
  self_confidence: ATMI self-confidence
  enjoyment: ATMI enjoyment
  trained: {label: Teacher came to the first two training sessions, type: binary}
  class: Class
  teacher: Teacher

derive:
  resits_band: band(resits, [173], ["Under 173", "173 or more"])
  expected_students: min(resits, 80)
  # The latest sitting counts, unless the student had already passed in November.
  passed_early: coalesce(november_grade >= 4, false)
  mark: resit(november_mark, may_mark, passed=passed_early)
  grade: resit(november_grade, may_grade, passed=passed_early)
  papers: resit(november_papers, may_papers, passed=passed_early)
  timing: case(missing(mark), NA, passed_early or missing(may_mark), "November", "May")
  attempt: ifelse(timing == "May" and not missing(november_mark), "Second", "First")
  # Two boards' (made-up) population values are known. The third is standardised on the sample.
  maths: "z(mark, by=board, mean={AQA: 98, Edexcel: 104}, sd={AQA: 30, Edexcel: 32})"
  passed: grade >= 4
  all_papers: papers == 3
  attitude: scale_total(atmi1:atmi25, range=[1, 5], reverse=1:10)
  self_confidence: scale_total(atmi1:atmi15, range=[1, 5], reverse=1:10)
  enjoyment: scale_total(atmi16:atmi25, range=[1, 5])
  trained: session1 == "Yes" and session2 == "Yes"

design:
  type: cluster
  cluster: setting
  arm: arm
  control: Control
  strata: [setting_type, resits_band, premium]

model:
  baseline: ks2
  covariates: [setting_type, resits, premium]
  fit: ml
  effect_sd: arm_model

outcomes:  # the plan’s logistic models are Stata’s, with z intervals
  maths: {label: GCSE maths, measure: "Raw mark at the latest resit, as a z-score within exam board"}
  passed:
    label: Grade 4 or above
    phrase: achieving grade 4 or above
    measure: Grade at the latest resit
    type: binary
    inference: normal
  all_papers: {label: Sat all three papers, measure: Attendance at the latest resit, type: binary, inference: normal}
  attitude:
    label: Attitude to maths
    measure: Adapted Attitudes Toward Mathematics Inventory (ATMI), 25 to 125
    attainment: false

analyses:
  transformed:
    label: Outcome transformed to normal scores
    phrase: the analysis of normal scores
    transform: rank_normal
  timing: {label: Adjusted for timing and attempt, add_covariates: [timing, attempt], causal: false}
  november: {label: November results only, where: timing == "November", causal: false}
  may: {label: May results only, where: timing == "May", add_covariates: attempt, causal: false}
  foundation:
    label: Foundation tier only
    phrase: the analysis of the foundation tier only
    where: tier == "Foundation"
    causal: false
  teachers: {label: With a random effect for teacher, random: [setting, teacher]}  # first, so that it gives the ICC
  classes: {label: With a random effect for class, random: [setting, class]}

subgroups:
  fsm: {column: fsm, label: Free school meals}
  timing: {column: timing, label: Timing of the resit, causal: false}

compliance:
  trained:
    column: trained
    label: Teacher came to the first two training sessions
    phrase: the teacher’s attendance at the first two training sessions
    multilevel: true

missing:
  rule: unless_predicted
  models:
    GCSE mark: {of: maths}
  predictors: [ks2, fsm, setting_type, resits, premium, percent_fsm]
  imputations: 30
  burn_in: 20

flow:
  reason: no_mark_because
  cluster_reason: lost_because
  estimated_pupils: expected_students

balance:
  clusters: [setting_type, resits_band, premium, resits, percent_fsm]
  pupils: [fsm, ks2]

describe:
  outcomes: {label: The outcomes, variables: [maths, passed, all_papers, attitude]}
  marks: {label: Raw marks by exam board, variables: mark, by: board}
  subscales: {label: ATMI subscales, variables: [self_confidence, enjoyment]}

power:
  icc: 0.17
  r: 0.6
  attrition: 0.15
  protocol:
    clusters: [40, 40]
    pupils: [2400, 2400]
    cv: 0.27
    stated: 0.22
    subgroup: {pupils: [504, 504], cluster_size: 10.7, cv: 0, stated: 0.25}
  randomisation:
    clusters: [44, 44]
    pupils: [2300, 2186]
    cluster_size: 43.3
    cv: 0.515  # an SD of 22.3
    stated: 0.23
    subgroup: {clusters: [44, 44], pupils: [483, 459], cluster_size: 9.1, cv: 0.52, stated: 0.26}
  scenarios:
    Free school meals, with unequal settings: {pupils: [504, 504], cluster_size: 10.7, stated: 0.25}
    The 78 settings that listed students:
      {clusters: [41, 37], pupils: [2148, 1668], cluster_size: 41.6, cv: 0.536, stated: 0.25}
    Free school meals in those 78:
      {clusters: [41, 37], pupils: [451, 350], cluster_size: 8.73, cv: 0.54, stated: 0.29}

changes:
  - planned: An intercept, and an indicator for each of three types of setting.
    done: One type is the reference.
    why: The four terms cannot all be estimated.
  - planned: Mixed models in Stata.
    done: They are fitted by maximum likelihood, with Satterthwaite’s degrees of freedom for continuous outcomes.
    why: The plan names no fitting method, so Stata’s default is used. A t distribution allows for the number of settings.
  - planned: The sample size is adjusted by "1-0.62".
    done: It is divided by 1 − 0.6².
    why: The square was lost in print.
  - planned: At randomisation, an MDES of 0.26 for free school meals, and a design effect of 10.05 for the 78 settings.
    done: The plan’s own inputs give 0.27 and 9.93.
  - planned: Students are estimated for the ten settings that listed none.
    done: They count towards the MDES at randomisation and as lost in the security rating, and are in no other number.
  - planned: The latest resit counts, unless the student passed in November.
    done: A student who failed in November and has no mark for May keeps the November mark.
    why: The plan does not cover this case, and November’s is the latest mark that they have.
  - planned: Subgroup and sensitivity analyses by the timing of the resit and by tier.
    done: They are reported as descriptive.
    why: Timing and tier are decided after randomisation, so the programme may have changed them.
  - planned: The November model adjusts for first or second attempt.
    done: Only the May model does.
    why: Every November result is a first attempt.
  - planned: If nothing predicts missingness the data are called missing at random, and are imputed.
    done: The rule is followed, but that case is missing completely at random.
  - planned: A transformation is tried if the residuals do not look normal.
    done: The outcome is always reanalysed as normal scores.
    why: The analysis then does not depend on a judgement made after seeing the results.
  - planned: The ATMI has ten negative items and two subscales.
    done: In the synthetic survey, items 1 to 10 are negative and items 1 to 15 measure self-confidence.
    why: The plan does not say which they are.
  - planned: The ICC for teachers is reported.
    done: It comes from a model of teachers within settings, whose estimate of the effect is given as a further check.
    why: The plan’s formula has a level for settings only.
  - planned: The complier effect is estimated in two stages, each with a random effect for setting.
    done: Both stages are fitted by generalised least squares, and the standard error allows for the first stage.
    why: Fitting the second stage to predicted compliance, as if it were observed, gives the wrong standard error.
