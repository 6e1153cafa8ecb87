# What glm's table should say of each term, also where glm itself cannot be taken at its word: it
# reports a large finite number for a separated term, and then stops before the others converge.

# The terms as `fit` names and orders them. A text column's reference is its commonest category.
design_of <- function(table) {
  columns <- lapply(names(table), function(name) {
    cells <- table[[name]]
    if (!is.character(cells)) {
      return(matrix(cells, dimnames = list(NULL, name)))
    }
    levels <- sort(unique(cells), method = "radix")
    levels <- levels[-which.max(tabulate(match(cells, levels)))]
    matrix(1 * outer(cells, levels, "=="), length(cells), dimnames = list(NULL, sprintf("%s=%s", name, levels)))
  })
  do.call(cbind, c(list("(intercept)" = 1), columns))
}

# The columns that glm keeps, by its own decomposition and tolerance.
independent_columns <- function(x) {
  decomposed <- qr(x, tol = 1e-11)
  sort(decomposed$pivot[seq_len(decomposed$rank)])
}

# On orthogonal columns glm converges to the last digit, whatever the columns' units.
tight_glm <- function(q, y, weights, start = numeric(ncol(q))) {
  tight <- glm.control(epsilon = 1e-14, maxit = 200)
  suppressWarnings(glm(y ~ 0 + q, binomial, weights = weights, start = start, control = tight))
}

# The rows that some direction classifies without fail while it leaves all others as they are.
# glm only suggests them: the direction proves that they are separated, and the caller's finite
# maximum on the other rows proves that no more are.
separated_rows <- function(x, y) {
  q <- qr.Q(qr(x, tol = 1e-11))
  drifting <- coef(tight_glm(q, y, rep(1, length(y))))
  signed <- q * (2 * y - 1)
  undecided <- signed[signed %*% drifting < 18, , drop = FALSE]
  if (nrow(undecided) > 0) {
    decomposed <- svd(undecided)
    seen <- decomposed$v[, decomposed$d > 1e-7, drop = FALSE]
    drifting <- drifting - seen %*% crossprod(seen, drifting)
  }
  margins <- drop(signed %*% drifting)
  if (!all(abs(margins) < 1e-4 | margins > 1)) {
    stop(errorCondition("glm suggests no direction that proves the separation", class = "unproven"))
  }
  margins > 1
}

# Each term's status, estimate and standard error, or NULL if every row is separated. A term has a
# finite estimate if the rows that are not separated determine it, and these rows then give it.
glm_answer <- function(table, y, weights = rep(1, length(y))) {
  x <- design_of(table)
  terms <- data.frame(name = colnames(x), status = "aliased", value = NA, std_error = NA)
  kept <- independent_columns(x)
  x <- x[, kept, drop = FALSE]
  overlap <- !separated_rows(x, y)
  if (!any(overlap)) {
    return(NULL)
  }
  x <- x[overlap, , drop = FALSE]
  basis <- independent_columns(x)
  rank_without <- function(column) length(independent_columns(x[, -column, drop = FALSE]))
  is_finite <- vapply(seq_along(kept), rank_without, 0) < length(basis)

  decomposed <- qr(x[, basis, drop = FALSE], tol = 1e-11)
  q <- qr.Q(decomposed)
  first <- tight_glm(q, y[overlap], weights[overlap])
  # glm takes its errors from the step before its last, so it starts again from its own answer.
  model <- tight_glm(q, y[overlap], weights[overlap], coef(first))
  # A step moves a separated row's logit by about 1, and at a finite maximum it moves none.
  stopifnot(abs(model$linear.predictors - first$linear.predictors) < 1e-3)
  back <- backsolve(qr.R(decomposed), diag(ncol(q)))
  terms$value[kept[basis]] <- back %*% coef(model)
  terms$std_error[kept[basis]] <- sqrt(rowSums((back %*% t(chol(vcov(model))))^2))
  terms$status[kept] <- ifelse(is_finite, "ok", "separated")
  terms[terms$status != "ok", c("value", "std_error")] <- NA
  list(terms = terms, rows = length(y), parameters = length(kept), aic = deviance(model) + 2 * length(kept))
}
