# A real trial: the kindergarten year of Tennessee's class size experiment. The data are the
# Tennessee State Department of Education's, and are not in this repository: run python data/star.py first.
# The analysis `textbook` is Stock and Watson's (Introduction to Econometrics): small classes 13.90 (SE 2.45).
format: 2
title: Tennessee STAR
notebook: ../notebooks/star.ipynb
report:
  subtitle: A reanalysis of the kindergarten year, on data from the Tennessee State Department of Education

data:
  pupils: {path: ../data/star/pupils.csv, id: pupil}

variables:
  class_type:
    labels: {small: Small class, regular+aide: Regular class with aide, regular: Regular class}
    phrases: {small: small classes, regular+aide: classes with an aide, regular: regular classes}
  sex: {label: Sex, labels: {female: Female, male: Male}}
  lunch:
    label: Free lunch
    phrase: eligibility for a free lunch
    labels: {non-free: Not eligible, free: Eligible}
  location:
    label: School’s location
    labels: {inner-city: Inner city, urban: Urban, suburban: Suburban, rural: Rural}

derive:
  total: reading + maths

design:
  type: multisite
  cluster: school
  arm: class_type
  control: regular
  comparisons: [[small, regular], [regular+aide, regular]]

outcomes:
  total:
    label: Reading and maths
    phrase: reading and maths combined
    measure: Stanford Achievement Test, the sum of two scaled scores
  reading: {label: Reading, measure: "Stanford Achievement Test, scaled score"}
  maths: {label: Maths, measure: "Stanford Achievement Test, scaled score"}

analyses:
  textbook: {label: Textbook model, estimator: ols, arms: together, within_sites: false}
  within_schools:
    label: With a fixed effect for each school
    estimator: ols
    covariates: school
    inference: cr1
  varying: {label: With an effect that varies by school, slope: true}

subgroups:
  fsm: {column: lunch, label: Free lunch}

power:
  group: free

balance:
  clusters: location
  pupils: [sex, lunch]

changes:
  - done: This is a reanalysis of public data, and had no analysis plan of its own.
  - done: The models and the minimum detectable effect size allow for schools, but not for classes.
    why: These data do not say which class a pupil was in.
