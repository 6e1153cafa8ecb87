# Writes studies, with what R's table, glm and pROC make of the joined table.
# Usage: Rscript study-cases.R OUT_DIR EXAMPLES_DIR
library(splines)
arguments <- commandArgs(trailingOnly = TRUE)

# The values of these plans are JSON too, but for `per`, which changes no estimate.
read_plan <- function(path) {
  lines <- grep("^(#|per |$)", readLines(path), value = TRUE, invert = TRUE)
  tables <- lapply(split(lines, cumsum(lines == "[[models]]")), function(own) {
    own <- own[own != "[[models]]"]
    setNames(lapply(sub("^[a-z]+ = ", "", own), jsonlite::fromJSON), sub(" = .*", "", own))
  })
  c(tables[[1]], list(models = unname(tables[-1])))
}

# glm takes its errors from the step before its last, so it starts again from its own answer.
converged <- function(x, y) {
  model <- glm(y ~ x - 1, binomial)
  for (again in 1:3) model <- glm(y ~ x - 1, binomial, start = coef(model))
  model
}

measures <- function(y, logits) {
  curve <- pROC::roc(y, logits, levels = c(0, 1), direction = "<")
  line <- coef(converged(cbind(1, logits), y))
  # KS is taken at multiples of 1/64 in the log odds.
  stepped <- pROC::roc(y, floor(64 * logits), levels = c(0, 1), direction = "<")
  list(
    auc = as.numeric(curve$auc), auc_std_error = sqrt(pROC::var(curve)),
    ks = max(stepped$sensitivities + stepped$specificities - 1), brier = mean((plogis(logits) - y)^2),
    log_loss = -mean(plogis(ifelse(y == 1, logits, -logits), log.p = TRUE)),
    calibration_intercept = line[[1]], calibration_slope = line[[2]]
  )
}

# A spline's knots are those of its owner's whole file, which `everyone` has.
fitted_to <- function(formula, rows, everyone, folds = NULL) {
  shape <- attr(model.frame(as.formula(formula), everyone, na.action = na.pass), "terms")
  frame <- model.frame(shape, rows, drop.unused.levels = TRUE)
  x <- model.matrix(shape, frame)
  y <- model.response(frame)
  model <- converged(x, y)
  found <- list(
    rows = nrow(x), parameters = ncol(x), aic = AIC(model), metrics = measures(y, model$linear.predictors),
    terms = data.frame(
      name = sub("(Intercept)", "(intercept)", colnames(x), fixed = TRUE), status = "ok",
      value = unname(coef(model)), std_error = unname(sqrt(diag(vcov(model))))
    )
  )
  if (!is.null(folds)) {
    fold <- floor(folds * rows[rownames(frame), "lot"])
    held_out <- function(own) drop(x[fold == own, ] %*% coef(converged(x[fold != own, ], y[fold != own])))
    found$validation <- measures(y, unsplit(lapply(sort(unique(fold)), held_out), fold))
  }
  found
}

described <- function(column, rows, y) {
  cells <- eval(str2lang(column), rows)
  gaps <- list(gaps = sum(is.na(cells)), gaps_events = sum(y[is.na(cells)]))
  if (is.numeric(cells)) {
    moments <- function(own, suffix) setNames(list(mean(own), sd(own)), paste0(c("mean", "sd"), suffix))
    filled <- !is.na(cells)
    return(list(c(
      list(column = column, level = NA, rows = sum(filled), events = sum(y[filled])), gaps,
      moments(cells[filled], ""), moments(cells[filled & y == 1], "_events"),
      moments(cells[filled & y == 0], "_non_events")
    )))
  }
  counts <- table(cells, y, useNA = "ifany")
  shares <- prop.table(counts, 2)
  woe <- log(shares[, 1] / shares[, 2])
  lapply(which(!is.na(rownames(counts))), function(at) {
    c(gaps, list(
      column = column, level = rownames(counts)[at], rows = sum(counts[at, ]), events = counts[at, 2], woe = woe[[at]],
      information_value = sum((shares[, 1] - shares[, 2]) * woe)
    ))
  })
}

write_expected <- function(folder) {
  plan <- read_plan(file.path(folder, "plan.toml"))
  files <- lapply(c(plan$alice, plan$bob), function(name) read.csv(file.path(folder, paste0(name, ".csv"))))
  files[[1]]$lot <- (order(order(files[[1]]$id, method = "radix")) * 0.6180339887498949) %% 1
  matched <- merge(files[[1]], files[[2]])
  everyone <- merge(files[[1]], files[[2]], all = TRUE)
  meeting <- function(rows, condition) if (is.null(condition)) rows else rows[which(eval(str2lang(condition), rows)), ]
  chosen <- meeting(matched, plan$where)
  rows <- chosen[!is.na(chosen[[plan$label]]), ]
  crude <- lapply(plan$crude, function(term) fitted_to(paste(plan$label, "~", term), rows, everyone)$terms[-1, ])
  expected <- list(
    flow = list(
      alice_rows = nrow(files[[1]]), bob_rows = nrow(files[[2]]), matched = nrow(matched), rows = nrow(rows),
      events = sum(rows[[plan$label]])
    ),
    left_out = list(condition = nrow(matched) - nrow(chosen), "no label" = nrow(chosen) - nrow(rows)),
    describe = do.call(c, lapply(plan$describe, described, rows, rows[[plan$label]])),
    crude = do.call(rbind, crude),
    models = lapply(plan$models, function(own) fitted_to(own$formula, meeting(rows, own$where), everyone, own$folds))
  )
  jsonlite::write_json(expected, file.path(folder, "expected.json"), auto_unbox = TRUE, digits = I(17), na = "null")
}

births <- file.path(arguments[1], "birthwt")
dir.create(births, recursive = TRUE)
table <- cbind(id = paste0("p", seq_len(nrow(MASS::birthwt))), MASS::birthwt)
table$race <- c("white", "black", "other")[table$race]
write.csv(table[c("id", "low", "age", "lwt", "race")], file.path(births, "patients.csv"), row.names = FALSE)
write.csv(table[189:1, c("id", "smoke", "ptl", "ht", "ui", "ftv")], file.path(births, "members.csv"), row.names = FALSE)
writeLines(con = file.path(births, "plan.toml"), c(
  'alice = "patients"', 'bob = "members"', 'label = "low"',
  'describe = ["age", "lwt", "race", "smoke", "ht", "ui", "factor(pmin(ftv, 2))", "cut(age, c(0, 20, 25, 50))"]',
  'crude = ["age", "lwt", "race", "smoke", "ht", "ui", "I(ptl > 0)"]',
  "[[models]]", 'name = "full"', 'formula = "low ~ age + lwt + race + smoke + I(ptl > 0) + ht + ui"', "folds = 10",
  "[[models]]", 'name = "interaction"', 'formula = "low ~ log(lwt) + race * smoke"', "folds = 3",
  "[[models]]", 'name = "non-smokers"', 'formula = "low ~ age + lwt"', 'where = "smoke == 0"'
))
write_expected(births)

stopifnot(file.copy(file.path(arguments[2], "statins"), arguments[1], recursive = TRUE))
write_expected(file.path(arguments[1], "statins"))
