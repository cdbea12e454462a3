# A real trial: the kindergarten year of Tennessee's class size experiment. The data are the
# Tennessee State Department of Education's, and are not in this repository: run python data/star.py first.
# The main model is Stock and Watson's (Introduction to Econometrics): small classes 13.90 (SE 2.45).
format: 2
title: Tennessee STAR
report:
  subtitle: A reanalysis of the kindergarten year, on data from the Tennessee State Department of Education

data:
  pupils: {path: ../data/star/pupils.csv, id: pupil}

variables:
  class_type: {labels: {small: Small class, regular+aide: Regular class with aide, regular: Regular class}}
  sex: {label: Sex, labels: {female: Female, male: Male}}
  lunch: {label: Free lunch, labels: {non-free: Not eligible, free: Eligible}}
  location:
    label: School's location
    labels: {inner-city: Inner city, urban: Urban, suburban: Suburban, rural: Rural}

derive:
  total: reading + maths

design:
  type: multisite
  cluster: school
  arm: class_type
  control: regular
  comparisons: [[small, regular], [regular+aide, regular]]

model:
  estimator: ols
  arms: together
  within_sites: false  # the textbook's model has no school effects

outcomes:
  total: {label: Reading and maths, measure: "Stanford Achievement Test, the sum of two scaled scores"}
  reading: {label: Reading, measure: "Stanford Achievement Test, scaled score"}
  maths: {label: Maths, measure: "Stanford Achievement Test, scaled score"}

analyses:
  clustered: {label: Errors clustered by school, inference: cr1}
  within_schools: {label: With a fixed effect for each school, covariates: school, inference: cr1}
  varying: {label: With an effect that varies by school, estimator: mixed, arms: separate, slope: true}

subgroups:
  fsm: {column: lunch, label: Free lunch, analysis: within_schools}

power:
  group: free

balance:
  clusters: location
  pupils: [sex, lunch]

changes:
  - done: The main model is the textbook's, which treats pupils as independent. The additional analyses allow for schools.
    why: Classmates' scores are alike, so the main model's intervals are too narrow.
  - done: The minimum detectable effect size allows for schools and not for classes, so it and the padlock rating are optimistic.
    why: These data do not say which class a pupil was in.
