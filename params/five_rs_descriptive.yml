# The analysis that replaced five_rs.yml when the summer exams of 2020 were cancelled: November's
# resits described by arm, with no comparison. It reruns the same notebook on the same synthetic data.
# True effect, where the teacher came to the first two training sessions: 0.25 SD. It is not estimated here.
format: 2
title: The 5Rs approach to GCSE maths resits
notebook: ../notebooks/five_rs.ipynb
synthetic: true
descriptive_only: true
report:
  subtitle: Descriptive report of the November resits
  pupil: [student, students]
  cluster: [setting, settings]

data:
  pupils: {path: ../data/five_rs/students.csv, id: student}
  clusters: {path: ../data/five_rs/settings.xlsx, sheet: Settings}

variables:
  setting_type: Type of setting
  resits: Resits in the year before
  resits_band:
    label: Resits in the year before, as minimised
    phrase: whether there were 173 or more resits in the previous year
  premium: {label: Takes part in the Basic Maths Premium, phrase: participation in the Basic Maths Premium}
  percent_fsm: Percentage eligible for free school meals
  board: Exam board
  tier: Tier
  entered: {label: Entered in November, type: binary}
  percent_entered: Percentage of the setting’s students entered
  november_papers: Papers sat
  papers: {label: Number of papers sat, type: categorical, labels: {3: Three, 2: Two, 1: One, 0: None}}

derive:
  resits_band: band(resits, [173], ["Under 173", "173 or more"])
  expected_students: min(resits, 80)
  entered: not missing(november_papers)
  percent_entered: 100 * cluster_share(entered)
  any_entered: cluster_count(entered) > 0
  papers: november_papers
  maths: "z(november_mark, by=board, mean={AQA: 98, Edexcel: 104}, sd={AQA: 30, Edexcel: 32})"
  passed: november_grade >= 4
  no_mark_because: case(not entered, "Not entered in November", november_papers == 0, "Absent from the exams", NA)
  no_results_because: coalesce(lost_because, ifelse(any_entered, "Every entrant was absent", "Entered nobody in November"))

design:
  type: cluster
  cluster: setting
  arm: arm
  control: Control
  strata: [setting_type, resits_band, premium]

outcomes:
  maths: {label: GCSE maths in November, measure: "Raw mark, as a z-score within exam board"}
  passed: {label: Grade 4 or above in November, measure: GCSE grade, type: binary}

flow:
  after:
    - {label: Entered in November, where: entered}
  reason: no_mark_because
  cluster_reason: no_results_because
  estimated_pupils: expected_students

balance:
  clusters: [setting_type, resits_band, premium, resits, percent_fsm]

describe:
  entries: {label: Students entered in November, variables: entered}
  settings: {label: Entries in each setting, table: clusters, variables: percent_entered}
  papers: {label: Papers sat by those entered, where: entered, variables: [november_papers, papers]}
  boards: {label: Exam board and tier, where: november_papers > 0, variables: [board, tier]}
  tiers: {label: Tier by exam board, where: november_papers > 0, variables: tier, by: board}
  entering:
    label: Settings that entered students in November
    table: clusters
    where: any_entered
    variables: [setting_type, resits_band, premium, resits, percent_fsm]

power:
  icc: 0.17
  r: 0.6
  attrition: 0.15
  protocol: {clusters: [40, 40], pupils: [2400, 2400], cv: 0.27, stated: 0.22}
  randomisation: {clusters: [44, 44], pupils: [2300, 2186], cluster_size: 43.3, cv: 0.515, stated: 0.23}

changes:
  - planned: The arms are compared on the latest resit, in November or May.
    done: November’s results are described, and the arms are not compared.
    why: The summer exams were cancelled, and settings chose whom to enter in November after randomisation.
  - planned: Attitudes to maths are surveyed at the end of the year.
    done: They are not reported.
    why: The survey could not be given in person.
