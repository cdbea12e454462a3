# The published analysis plan of the Maths-for-Life trial, carried out on synthetic data.
# True effects of each of the five lessons taught: maths 0.04 SD (0.4 uniform marks),
# the self-efficacy behind the survey items 0.03 SD. They are the same in both cohorts.
format: 2
title: Maths-for-Life
notebook: ../notebooks/maths_for_life.ipynb
synthetic: true
report:
  pupil: [student, students]
  cluster: [setting, settings]
  conditions:
    november_pass == 0: who did not pass in November
    age < 19: who were under 19

data:
  # A student who resits in both years has two rows.
  pupils: {path: ../data/maths_for_life/entries.csv, id: [student, cohort]}
  clusters: ../data/maths_for_life/settings.dta
  tables:
    students: {path: ../data/maths_for_life/students.csv, on: student}
    classes: {path: ../data/maths_for_life/lessons.xlsx, on: class}
    survey: {path: ../data/maths_for_life/survey.parquet, on: [student, cohort]}

variables:
  setting_type:
    label: Type of setting
    phrases:
      Further education college: in further education colleges
      Sixth form college: in sixth form colleges
      School: in schools
      Training provider: with training providers
  class: Class
  cohort: {label: Cohort, type: categorical, phrases: {1: in the first cohort, 2: in the second cohort}}
  sex: {label: Sex, labels: {F: Female, M: Male}}
  fsm: {label: Ever eligible for free school meals, type: binary, labels: {0: "No", 1: "Yes"}}
  ks2: {label: Key Stage 2 maths mark, range: [0, 100]}
  ks4: {label: First GCSE maths grade, range: [0, 9]}
  uniform_mark: {range: [0, 100]}
  lessons: {label: Lessons taught, range: [0, 5]}
  second_year: {label: Also in the first cohort, phrase: having been in the first cohort, type: binary}
  no_mark_because:
    labels: {November: Passed in November, Left: Left the course, Absent: Absent from the exams}

derive:
  # The points are made up, as the marks are.
  uniform_mark: >
    convert(mark, by=[board, tier], points={
      AQA: {F: {0: 0, 28: 10, 124: 40, 240: 59}, H: {0: 0, 30: 30, 46: 40, 240: 100}},
      Edexcel: {F: {0: 0, 34: 10, 148: 40, 240: 59}, H: {0: 0, 36: 30, 52: 40, 240: 100}},
      OCR: {F: {0: 0, 20: 10, 140: 40, 300: 59}, H: {0: 0, 34: 30, 50: 40, 300: 100}}})
  passed: grade >= 4
  pass_score: ifelse(passed, 1, 0)
  self_efficacy: scale_total(confident1:confident10, range=[1, 4])
  second_year: cohort == 2 and count(cohort, by=student) == 2

design:
  type: cluster
  cluster: setting
  arm: arm
  control: Control
  strata: setting_type

model:
  estimator: ols
  population: cohort == 1
  where: november_pass == 0
  baseline: [ks2, ks4]
  inference: cr1  # the plan’s Stata commands
  add_covariates: fsm
  effect_sd: pooled_effective_n

outcomes:
  uniform_mark: {label: GCSE maths, measure: "Resit mark on a uniform scale, 0 to 100"}
  passed:
    label: Grade 4 or above
    phrase: achieving grade 4 or above
    measure: GCSE resit grade
    type: binary
    inference: cr1
  self_efficacy: {label: Mathematical self-efficacy, measure: "Survey total, 10 to 40", attainment: false}
  pass_score:  # as a score, which gives passing the effect size that the plan asks for
    label: Grade 4 or above, scored 0 or 1
    phrase: passing as a score of 0 or 1
    type: continuous
    attainment: false
    check: true

analyses:
  second_cohort:
    label: Second cohort
    phrase: the analysis of the second cohort
    outcomes: [uniform_mark, passed]
    population: cohort == 2
    add_covariates: second_year
    causal: false
  pooled:
    label: Both cohorts
    phrase: the analysis of both cohorts
    outcomes: [uniform_mark, passed]
    population: true
    add_covariates: cohort
    causal: false
  multilevel: &multilevel
    label: Multilevel model
    outcomes: [uniform_mark, passed, self_efficacy]
    estimator: linear_mixed
    fit: ml
    inference: satterthwaite
    random: [setting, class]
    cluster_means: [ks2, ks4, fsm]
    choose:
      A variance for each arm: {arm_variances: true}
      No class level: {random: setting}
  pooled_multilevel:
    <<: *multilevel
    label: Multilevel model of both cohorts
    outcomes: [uniform_mark, passed]
    population: true
    add_covariates: cohort
    causal: false

subgroups:
  fsm: &fsm
    column: fsm
    label: Free school meals
    outcomes: [uniform_mark, passed, self_efficacy]
    where: november_pass == 0 and age < 19  # eligibility is not recorded for mature learners
  second_cohort_fsm:
    <<: *fsm
    label: Free school meals, second cohort
    analysis: second_cohort
    outcomes: [uniform_mark, passed]
  pooled_fsm:
    <<: *fsm
    label: Free school meals, both cohorts
    analysis: pooled
    outcomes: [uniform_mark, passed]
  setting_type: {column: setting_type, label: Type of setting}

compliance:
  lessons: {column: lessons, label: Each lesson taught, inference: cr1}
  lessons_fsm:
    column: lessons
    label: Each lesson taught, free school meals
    where: fsm == 1 and age < 19
    inference: cr1

missing:
  impute: covariates
  rule: by_variable
  models:
    Key Stage 2 mark: {of: ks2, predictors: [fsm, ks4, setting_type]}
    First GCSE grade: {of: ks4, predictors: [fsm, ks2, setting_type]}
    Both: {of: [ks2, ks4], predictors: [fsm, setting_type]}
  multilevel: if_clustered
  random: [setting, class]
  all_subsets: true
  method: joint
  imputations: 20
  gap: 0.05
  stress: [null_imputation, covariates_out]

flow:
  reason: no_mark_because

balance:
  clusters: setting_type
  pupils: [sex, fsm, ks2, ks4]

describe:
  lessons: {label: Lessons taught to each student’s class, variables: lessons, where: arm != "Control"}
  second_cohort: {label: The second cohort, population: cohort == 2, variables: [second_year, fsm, ks2, ks4]}

power:
  icc: 0.2
  r: 0.5
  attrition: 0.2
  protocol:
    method: simulation
    kinds: [{clusters: [25, 25], size: 80}, {clusters: [30, 30], size: 10}]
    stated: 0.15
    subgroup:
      kinds: [{clusters: [25, 25], size: 24}, {clusters: [30, 30], size: 2}]
      stated: 0.22
  randomisation:
    clusters: [50, 50]
    pupils: [3240, 2735]
    cv: 0
    stated: 0.23
    subgroup: {clusters: [50, 50], pupils: [409, 340], cv: 0, stated: 0.29}
  scenarios:
    The protocol, by formula: {method: design_effect, clusters: [55, 55], pupils: [2300, 2300], stated: 0.15}
    The protocol for free school meals, by formula:
      {method: design_effect, clusters: [55, 55], pupils: [660, 660], stated: 0.22}

changes:
  - planned: The effect size is the control mean less the treatment mean.
    done: It is treatment less control.
    why: That is the direction of the coefficient that the plan takes it from.
  - planned: The plan’s code treats the type of setting as a number, and nests settings within classes.
    done: Type of setting is categorical, and classes are within settings, as its text says.
  - planned: The complier effect has Newey-West errors, and its code omits free school meals and lists compliance as exogenous.
    done: Errors are clustered by setting, free school meals is a covariate, and allocation is the only instrument.
    why: The code clusters, the text names the covariate, and a variable cannot be its own instrument.
  - planned: BIC chooses between random intercepts and a random slope for the programme.
    done: It chooses between one variance and a variance for each arm.
    why: The arm is constant within a setting, so its slope cannot vary between settings.
  - planned: The class level is dropped if it harms the estimation.
    done: It is dropped if the model with it fails, or has the higher BIC.
  - planned: The multilevel model allows for random effects that are correlated with the covariates.
    done: It includes each setting’s means of the students’ covariates.
  - planned: The second cohort’s analysis controls for one or two years of the programme.
    done: It adjusts, in both arms, for having been in the first cohort. It and the pooled analysis are reported as descriptive.
    why: Only those who failed return for a second year, and the programme may have changed who they are.
  - planned: Students who pass in November are excluded.
    done: They are excluded, and count towards attrition.
    why: They left the analysis after randomisation.
  - planned: Imputation is multilevel only if missingness is clustered, and further checks follow only if it moves the result.
    done: Imputation is always multilevel, with 20 data sets. The further checks are always run. Missingness models include the arm.
    why: The scores are clustered whether or not their absence is, and the plan gives no number of data sets.
  - planned: The mean and SD of setting type are compared at baseline.
    done: Counts and percentages are given.
  - planned: A simulation gave an MDES of 0.15, and 0.22 for free school meals. At randomisation the latter is 0.29.
    done: The plan’s inputs give larger values by simulation and by formula, and 0.28 at randomisation. Both are shown.
    why: The plan does not include its simulation’s code, so the difference cannot be traced.
  - planned: Marks are converted by the exam boards’ framework, and self-efficacy is a published survey’s total.
    done: The conversion points and the ten survey items are made up.
    why: The plan gives neither.
  - planned: The ICC is given for the post-test only, by analysis of variance.
    done: It is also given for both measures of prior attainment, and from mixed models.
    why: These are standard in the report. As the plan notes, students were often elsewhere when they took the earlier tests.
  - planned: A missing GCSE grade is modelled on the Key Stage 2 mark, among other predictors.
    done: The Key Stage 2 mark is left out of that model.
    why: Most of those who lack the grade lack the mark too, and would drop out of the model.
