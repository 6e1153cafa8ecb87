# Writes two-party cases for `fit` from tables that ship with R, with the answers of R's own glm.
# Usage: Rscript glm-cases.R OUT_DIR
out <- commandArgs(trailingOnly = TRUE)[1]

write_case <- function(name, y, alice, bob) {
  folder <- file.path(out, name)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  write.csv(cbind(alice, y), file.path(folder, "alice.csv"), row.names = FALSE)
  write.csv(bob, file.path(folder, "bob.csv"), row.names = FALSE)

  table <- cbind(alice, bob, y)
  tight <- glm.control(epsilon = 1e-14, maxit = 100)
  # glm takes its errors from the step before its last, so it starts again from its own answer.
  model <- glm(y ~ ., binomial, table, control = tight)
  model <- glm(y ~ ., binomial, table, control = tight, start = coef(model))

  names <- unlist(lapply(head(names(table), -1), function(column) {
    cells <- table[[column]]
    if (is.factor(cells)) paste0(column, "=", levels(cells)[-1]) else column
  }))
  found <- summary(model)$coefficients
  terms <- sprintf(
    '"%s": {"value": %.17g, "std_error": %.17g, "p_value": %.17g}',
    c("(intercept)", names), found[, 1], found[, 2], found[, 4]
  )
  references <- sprintf('"%s=%s"', names(model$xlevels), sapply(model$xlevels, head, 1))
  writeLines(sprintf(
    '{"terms": {%s}, "references": [%s], "log_likelihood": %.17g, "null_log_likelihood": %.17g, "aic": %.17g}',
    paste(terms, collapse = ", "), paste(references, collapse = ", "),
    logLik(model), -model$null.deviance / 2, AIC(model)
  ), file.path(folder, "expected.json"))
}

write_case("infert", infert$case, infert[c("age", "parity", "education")], infert[c("spontaneous", "induced")])

births <- MASS::birthwt
births$race <- factor(births$race, labels = c("white", "black", "other"))
write_case("birthwt", births$low, births[c("age", "lwt", "race", "smoke")], births[c("ptl", "ht", "ui", "ftv")])
