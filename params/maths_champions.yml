# The published analysis plan of the Maths Champions trial, carried out on synthetic data.
# True effects, in a nursery that engaged at all: maths 0.20 SD (1 mark), language 0,
# the quality behind the ECERS items 0.40 SD, the confidence behind the survey items 0.30 SD.
format: 2
title: Maths Champions
notebook: ../notebooks/maths_champions.ipynb
synthetic: true
report:
  pupil: [child, children]
  cluster: [nursery, nurseries]
  conditions:
    merged == 0: that did not merge
    champion == 1: who were Maths Champions

data:
  pupils: {path: ../data/maths_champions/children.csv, id: child}
  clusters: {path: ../data/maths_champions/nurseries.xlsx, sheet: Nurseries}
  tables:
    engagement: {path: ../data/maths_champions/nurseries.xlsx, sheet: Engagement, on: nursery}
    observations: {path: ../data/maths_champions/ecers.csv, on: nursery}
    practitioners: {path: ../data/maths_champions/practitioners.sav, id: respondent, label: practitioners}

variables:
  arm: {phrases: {Intervention: Maths Champions nurseries, Control: control nurseries}}
  maths_pre: {label: Baseline ASPECTS mathematics, phrase: the baseline maths score, range: [0, 29]}
  maths_post: {range: [0, 29]}
  language_pre: {label: Baseline ASPECTS language, phrase: the baseline language score, range: [0, 53]}
  language_post: {range: [0, 53]}
  sex: {label: Sex, type: categorical}
  ethnicity: Ethnicity
  eypp: {label: Eligible for the Early Years Pupil Premium, type: categorical}
  hours: {label: Hours at nursery each week, phrase: hours of weekly attendance, type: continuous}
  age: Age in months at the start
  graduates: {label: Graduate staff, phrase: the number of graduate staff}
  graduates_band: {label: "Graduate staff, as minimised", phrase: whether there was more than one graduate}
  leavers: {label: Children leaving for school, phrase: the number of children leaving for school}
  leavers_band:
    label: Children leaving for school, as minimised
    phrase: whether 22 or more children were leaving for school
  staff_level3: Proportion of staff qualified to Level 3
  not_white_british:
    label: Percentage of children not White British
    phrase: the percentage of children who were not White British
  qualification: {label: Highest qualification in mathematics, phrase: the highest maths qualification, type: categorical}
  withdrawal: Withdrew from
  withdrawal_reason: Reason
  withdrawal_time:
    label: Timing
    labels: {Before baseline testing: Before baseline testing, Autumn term: Autumn, Spring term: Spring}
  champion_named: Champion identified
  inducted: Champion inducted
  champion_courses: Courses completed by the Champion (of 7)
  live_webinars: Live webinars attended
  fidelity: {label: Fidelity score (0 to 16), range: [0, 16]}
  engaged: {label: A fidelity score of at least 1, type: binary}
  faithful: {label: Every component rated amber or green, type: binary}
  rating1: {label: Champion’s courses, type: categorical, labels: &ratings {0: Red, 1: Amber, 2: Green}}
  rating2: {label: Practitioners’ courses, type: categorical, labels: *ratings}
  rating3: {label: Live webinars, type: categorical, labels: *ratings}
  rating4: {label: Recorded webinars, type: categorical, labels: *ratings}
  rating5: {label: Core activities, type: categorical, labels: *ratings}
  rating6: {label: Skills audit and follow-up, type: categorical, labels: *ratings}
  rating7: {label: Action plan, type: categorical, labels: *ratings}
  rating8: {label: Action research, type: categorical, labels: *ratings}

derive:
  age: age_months(born, "2016-09-01")
  graduates_band: band(graduates, [2], ["One", "More than one"])
  leavers_band: band(leavers, [22], ["Under 22", "22 or more"])
  rating1: rag(champion_courses, amber=1, green=7)
  rating2: rag(staff_courses, amber=1, green=5)
  rating3: rag(live_webinars, amber=1, green=3)
  rating4: rag(recorded_webinars, amber=1, green=3)
  rating5: rag(activities, amber=1, green=11)
  rating6: rag(skills_audit)
  rating7: rag(action_plan)
  rating8: rag(action_research)
  fidelity: row_sum(rating1:rating8)
  engaged: fidelity >= 1
  faithful: row_min(rating1:rating8) >= 1
  ecers_total: scale_mean(ecers1:ecers35, range=[1, 7])
  ecers_maths: row_mean(extension1, extension2, row_max(extension3, extension4))
  ecers_composite: (row_mean(ecers23:ecers25) + row_mean(afternoon1:afternoon3)) / 2 + ecers_maths
  beliefs: scale_total(belief1:belief8, range=[1, 5], reverse=[2, 5])
  confidence_helping: scale_total(helping1:helping11, range=[1, 5])
  confidence_own: scale_total(own1:own9, range=[1, 5], reverse=[3, 7])

design:
  type: cluster
  cluster: nursery
  arm: arm
  control: Control
  strata: [graduates_band, leavers_band]

model:
  population: selected == "Yes"
  covariates: [graduates, leavers]  # the minimisation factors, in continuous form
  fit: ml
  inference: cr1
  effect_sd: adjusted_model
  effect_method: hedges_2007

outcomes:
  maths_post:
    label: ASPECTS mathematics
    phrase: maths
    measure: ASPECTS mathematics score, 0 to 29
    baseline: maths_pre
  language_post:
    label: ASPECTS language
    phrase: language
    measure: ASPECTS language score, 0 to 53
    baseline: language_pre
  ecers_total: &nursery
    label: ECERS-3
    phrase: the overall quality of provision
    measure: Mean of 35 observed items, 1 to 7
    table: clusters
    add_covariates: [staff_level3, not_white_british]
    inference: classical
    effect_sd: pooled
    effect_method: scaled
  ecers_maths:
    <<: *nursery
    label: ECERS-E mathematics
    phrase: the quality of maths provision
    measure: Mean of two items and the higher of two more, 1 to 7
  ecers_composite:
    <<: *nursery
    label: ECERS mathematics composite
    phrase: the composite measure of maths provision
    measure: Morning and afternoon ECERS-3 mathematics items, plus ECERS-E mathematics, 2 to 14
  beliefs: &survey
    label: Beliefs about children and maths
    phrase: practitioners’ beliefs about maths
    measure: Practitioner survey, 8 to 40; lower is more positive
    table: practitioners
    add_covariates: qualification
    higher_is_better: false
  confidence_helping:
    <<: *survey
    label: Confidence in helping children learn maths
    phrase: practitioners’ confidence in teaching maths
    measure: Practitioner survey, 11 to 55; lower is more confident
  confidence_own:
    <<: *survey
    label: Confidence in own maths
    phrase: practitioners’ confidence in their own maths
    measure: Practitioner survey, 9 to 45; lower is more confident

analyses:
  baseline_only:
    label: Adjusted for the baseline only
    phrase: a model adjusted only for the baseline score
    covariates: []
  without_merged:
    label: Without the two nurseries that merged
    outcomes: [ecers_total, ecers_maths, ecers_composite]
    where: merged == 0
  champions:
    label: Maths Champions only
    phrase: the analysis of the Maths Champions alone
    outcomes: [beliefs, confidence_helping, confidence_own]
    where: champion == 1
    estimator: ols
    inference: classical
    effect_sd: pooled
    effect_method: scaled

subgroups:
  eypp: {column: eypp, label: Early Years Pupil Premium}
  sex: {column: sex, label: Sex}
  hours: {column: hours, label: Hours at nursery each week}

compliance:  # with Stata’s clustered errors, as in the plan’s other models
  engaged: {column: engaged, label: At least minimal engagement, phrase: any engagement at all, inference: cr1}
  faithful:
    column: faithful
    label: Good fidelity
    phrase: an amber or green rating on all eight components
    inference: cr1

missing:
  denominator: not missing(maths_pre)
  models:
    Post-test: {of: maths_post, predictors: [maths_pre, graduates, leavers, eypp, sex, hours]}
  imputations: 100
  burn_in: 10

flow:
  before:
    - label: Recruited
      clusters: 112
      excluded:
        Withdrew before randomisation: {clusters: 4}
    - {label: Listed by their nursery, where: "true", reason: stopped_because}
    - {label: Eligible, where: hours >= 15, reason: stopped_because}
    - {label: Parent consented, where: consent == "Yes", reason: stopped_because}
  after:
    - {label: Tested at baseline, where: not missing(maths_pre)}
  reason: untested_because
  cluster_reason: lost_because

balance:
  clusters: [graduates_band, leavers_band, graduates, leavers, staff_level3, not_white_british]
  pupils: [eypp, sex, ethnicity, age, hours, maths_pre, language_pre]

describe:
  withdrawals:
    label: Nurseries that withdrew after randomisation
    phrase: the nurseries that withdrew
    table: clusters
    variables: [withdrawal, withdrawal_reason, withdrawal_time]
  children:
    label: Outcomes of the children analysed
    phrase: the children’s outcomes
    where: not missing(maths_pre) and not missing(language_pre)
    variables: [maths_post, language_post]
  nurseries:
    label: Nurseries’ outcomes
    phrase: the quality of provision
    table: clusters
    variables: [ecers_total, ecers_maths, ecers_composite]
  practitioners:
    label: Practitioners’ outcomes
    phrase: the practitioners’ beliefs and confidence
    table: practitioners
    variables: [beliefs, confidence_helping, confidence_own]
  engagement:
    label: Engagement and fidelity in the intervention nurseries
    phrase: engagement with the programme
    table: clusters
    where: arm == "Intervention"
    variables: [champion_named, inducted, champion_courses, live_webinars, fidelity, engaged, faithful]
  ratings:
    label: Ratings of the eight compulsory components
    phrase: the ratings of its components
    table: clusters
    where: arm == "Intervention"
    variables: [rating1, rating2, rating3, rating4, rating5, rating6, rating7, rating8]
  items:
    label: Survey items, all respondents (1 is strongly agree, 5 strongly disagree)
    phrase: the answers to each survey item
    table: practitioners
    variables: &items [
      belief1, belief2, belief3, belief4, belief5, belief6, belief7, belief8,
      helping1, helping2, helping3, helping4, helping5, helping6, helping7, helping8, helping9, helping10, helping11,
      own1, own2, own3, own4, own5, own6, own7, own8, own9]
  champion_items:
    label: Survey items, Maths Champions only (1 is strongly agree, 5 strongly disagree)
    phrase: the Maths Champions’ own answers
    table: practitioners
    where: champion == 1
    variables: *items

power:
  icc: 0.19
  r: 0.7
  attrition: 0.1
  subgroup: eypp
  protocol: {clusters: [60, 60], pupils: [600, 600], cluster_size: 10, stated: 0.20}
  # The plan counts the children tested at baseline, with consent.
  randomisation: {clusters: [49, 49], pupils: [427, 427], cluster_size: 9, cv: 0, stated: 0.23}

cost:  # the plan gives none, so these figures are made up
  illustrative: true
  pupils_per_year: 20
  ingredients:
    - {label: Programme fee, type: start_up, amount: 400}
    - {label: Resources, type: recurring, amount: 50}
  staff_time:
    - {role: Maths Champion, label: Courses and webinars, type: start_up, hours: 20}
    - {role: Maths Champion, label: Audit and action plan, type: recurring, hours: 6}
    - {role: Other practitioners, label: Courses, type: start_up, hours: 10}

changes:
  - planned: A mixed model with robust standard errors, in Stata.
    done: It is fitted by maximum likelihood, with errors clustered by nursery and a t distribution.
    why: The plan names no fitting method, so Stata’s default is used. A t distribution allows for the number of nurseries.
  - planned: Effect sizes use the total variance from the multilevel model.
    done: The variance is that of the adjusted model. The effect size over the unadjusted variance is given too.
    why: The adjusted variance is the smaller, so these effect sizes are larger than those of trials that use the other.
  - planned: Every effect size follows Hedges (2007).
    done: Interactions, complier effects, the imputed analysis and outcomes with one value for each nursery are divided by an SD instead.
    why: That formula is for a difference between two arms of clustered people, all of them observed.
  - planned: The practitioners’ courses are rated amber for one or two, and green for all five.
    done: Three or four courses are rated amber too.
    why: The plan gives them no rating.
  - planned: The complier effect of good fidelity counts nurseries with less fidelity as untreated.
    done: The plan is followed, but the estimate overstates the effect if those nurseries gained anything, as they did in these data.
  - planned: Some survey items are reversed, and three ECERS-3 items are about mathematics.
    done: The synthetic survey reverses four items, and ECERS-3 items 23 to 25 are taken as the three.
    why: The plan does not say which they are.
  - planned: Scores are imputed by linear regression.
    done: The imputation model has a random intercept for each nursery.
    why: Without one, imputed scores would understate the clustering.
  - planned: The two merged nurseries are left out of the ECERS-3 and ECERS-E analyses.
    done: They are left out of the composite’s analysis as well.
    why: It comes from the same observation.
  - planned: Each outcome’s median, minimum and maximum are in the table of results, as are those of the imputed data.
    done: They are in the descriptive tables, for the same samples. For the imputed data, only the mean and SD are given.
    why: The table of results would not fit the page, and imputed extremes differ between data sets.
