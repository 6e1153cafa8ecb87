# Writes tables, formulas and conditions, with what R's glm and predict make of them.
# Usage: Rscript formula-cases.R OUT_DIR
library(splines)
out <- commandArgs(trailingOnly = TRUE)[1]

# A formula, or a formula and a condition.
answer_to <- function(case, old, new) {
  # glm takes its errors from the step before its last, so it starts again from its own answer.
  refit <- function(start) {
    condition <- str2lang(if (length(case) > 1) case[2] else "TRUE")
    eval(bquote(glm(.(str2lang(case[1])), binomial, old, subset = .(condition), start = .(start))))
  }
  model <- refit(NULL)
  for (again in 1:3) model <- refit(replace(coef(model), is.na(coef(model)), 0))
  estimated <- !is.na(coef(model))
  values <- coef(model)[estimated]
  covariance <- vcov(model, complete = FALSE)
  # Every term must have a finite estimate, or glm would be no oracle.
  stopifnot(model$converged, abs(model$linear.predictors) < 14)

  term_of <- attr(model.matrix(model), "assign")
  several <- as.integer(names(which(table(term_of) > 1)))
  joint_tests <- lapply(several, function(term) {
    own <- term_of[estimated] == term
    scaled <- values[own] / sqrt(diag(covariance)[own])
    statistic <- drop(scaled %*% solve(cov2cor(covariance[own, own, drop = FALSE]), scaled))
    list(term = labels(terms(model))[term], statistic = statistic, df = sum(own))
  })
  list(
    formula = case[1], where = case[2], rows = nobs(model), parameters = model$rank, aic = AIC(model),
    terms = data.frame(
      name = sub("(Intercept)", "(intercept)", names(values), fixed = TRUE), status = "ok",
      value = unname(values), std_error = unname(sqrt(diag(covariance)))
    ),
    joint_tests = joint_tests,
    scores = unname(suppressWarnings(predict(model, new, type = "response")))
  )
}

write_cases <- function(name, old, new, bobs, cases) {
  folder <- file.path(out, name)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  write_owners <- function(table, prefix) {
    table <- cbind(id = sprintf("p%04d", seq_len(nrow(table))), table)
    write.csv(table[setdiff(names(table), bobs)], file.path(folder, paste0(prefix, "a.csv")), row.names = FALSE)
    shuffled <- table[sample(nrow(table)), c("id", bobs)]
    write.csv(shuffled, file.path(folder, paste0(prefix, "b.csv")), row.names = FALSE)
  }
  write_owners(old, "")
  write_owners(new, "new-")
  # In the order of the files' columns, which a dot follows.
  old <- old[c(setdiff(names(old), bobs), bobs)]
  jsonlite::write_json(
    lapply(cases, answer_to, old, new), file.path(folder, "expected.json"),
    auto_unbox = TRUE, digits = I(17), na = "null"
  )
}

set.seed(21)

births <- MASS::birthwt[c("low", "age", "lwt", "race", "smoke", "ptl", "ht", "ui", "ftv")]
births$race <- c("white", "black", "other")[births$race]
new_births <- transform(births[seq(1, 189, 9), ], age = age + 1)
write_cases("birthwt", births, new_births, c("smoke", "ptl", "ht", "ui", "ftv"), list(
  "low ~ .",
  "low ~ . - ftv - ui",
  "low ~ age + log(lwt) + race + smoke",
  "low ~ race * smoke",
  "low ~ age * ftv + lwt",
  "low ~ lwt + I(lwt^2) + I(ptl > 0) + ht",
  "low ~ cut(age, c(0, 20, 25, 50)) + relevel(factor(race), 'white') + smoke",
  "low ~ ns(lwt, 3) + factor(pmin(ftv, 2))",
  "low ~ race + race:smoke",
  c("low ~ lwt + smoke + ui", "age >= 20"),
  c("low ~ age + lwt + race", "smoke == 0")
))

women <- infert[c("case", "age", "parity", "education", "spontaneous", "induced")]
women$education <- as.character(women$education)
write_cases("infert", women, transform(women[seq(2, 248, 12), ], age = age - 1), c("spontaneous", "induced"), list(
  "case ~ spontaneous + induced",
  "case ~ age + parity + education + spontaneous + induced",
  "case ~ factor(spontaneous) + factor(induced) + log(parity)",
  "case ~ parity * (spontaneous + induced)",
  "case ~ sqrt(age) + spontaneous:I(1/parity)",
  "case ~ ns(age, knots = c(28, 34), Boundary.knots = c(22, 42)) + spontaneous",
  c("case ~ age + spontaneous", "education %in% c('6-11yrs', '12+ yrs') & induced < 2")
))

made_up <- function(rows) {
  table <- data.frame(
    age = round(runif(rows, 18, 90)), sex = sample(c("F", "M"), rows, TRUE), year = sample(2015:2023, rows, TRUE),
    ward = sample(c("east", "north", "west"), rows, TRUE), days = round(runif(rows, 1, 30), 1),
    cost = round(rlnorm(rows, 7, 0.8), 2), plan = sample(c("basic", "gold", "silver"), rows, TRUE, c(2, 1, 1)),
    statin = rbinom(rows, 1, 0.4), debt = round(rexp(rows, 1 / 4000)), exposure = round(runif(rows, 0.5, 3), 2)
  )
  # No one in the west has the silver plan.
  table$plan[table$ward == "west" & table$plan == "silver"] <- "basic"
  logit <- with(table, 0.02 * (age - 55) + 0.5 * (log(cost) - 7) - 0.7 * statin * (sex == "M") + log(exposure) - 0.8)
  table$y <- rbinom(rows, 1, plogis(logit))
  for (name in c("age", "ward", "cost", "plan")) table[[name]][runif(rows) < 0.04] <- NA
  table
}
write_cases("made-up", made_up(700), made_up(40), c("cost", "plan", "statin", "debt", "exposure"), list(
  "y ~ age + sex * statin + log(cost)",
  "y ~ ward * plan",
  "y ~ ns(age, 3) * plan",
  "y ~ sex * ns(cost, 2)",
  "y ~ year * cost",
  "y ~ age * sex * statin",
  "y ~ sex * statin * log(cost)",
  "y ~ age + statin + offset(log(exposure))",
  "y ~ sex * statin + offset(log(exposure)) + offset(age / 50)",
  "y ~ year + I(year^2) + log1p(debt)",
  "y ~ debt:I(1/days) + pmax(age, 40)",
  "y ~ cut(cost, c(0, 500, 2000, Inf)) * sex",
  "y ~ (age + sex) * (statin + sqrt(cost)) - sex:sqrt(cost)",
  "y ~ I(age >= 65) * I(cost > 1000)",
  c("y ~ age + plan + statin", "sex == 'F'"),
  c("y ~ ward + age * statin", "cost > 600"),
  c("y ~ sex * statin + days", "!is.na(age) & (ward != 'west' | year > 2020) & plan %in% c('basic', 'gold')")
))
