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

# The rows that some direction classifies without fail while it misclassifies none. Such directions
# add up, so the linear programme's optimum has t = 1 on just these rows.
separated_rows <- function(x, y) {
  signed <- qr.Q(qr(x, tol = 1e-11)) * sqrt(nrow(x)) * (2 * y - 1)
  signed[abs(signed) < 1e-9] <- 0
  rows <- nrow(x)
  none <- matrix(0, rows, 2 * ncol(x))
  solved <- lpSolve::lp(
    "max", c(numeric(2 * ncol(x)), rep(1, rows)),
    rbind(cbind(-signed, signed, diag(rows)), cbind(none, diag(rows))),
    rep("<=", 2 * rows), rep(0:1, each = rows)
  )
  stopifnot(solved$status == 0)
  tail(solved$solution, rows) > 0.5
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

  # On orthogonal columns glm converges to the last digit, whatever the columns' units.
  decomposed <- qr(x[, basis, drop = FALSE], tol = 1e-11)
  q <- qr.Q(decomposed)
  refit <- function(start) {
    tight <- glm.control(epsilon = 1e-14, maxit = 200)
    suppressWarnings(glm(y[overlap] ~ 0 + q, binomial, weights = weights[overlap], start = start, control = tight))
  }
  # glm takes its errors from the step before its last, so it starts again from its own answer.
  model <- refit(coef(refit(numeric(ncol(q)))))
  back <- backsolve(qr.R(decomposed), diag(ncol(q)))
  terms$value[kept[basis]] <- back %*% coef(model)
  terms$std_error[kept[basis]] <- sqrt(rowSums((back %*% t(chol(vcov(model))))^2))
  terms$status[kept] <- ifelse(is_finite, "ok", "separated")
  terms[terms$status != "ok", c("value", "std_error")] <- NA
  list(terms = terms, rows = length(y), parameters = length(kept), aic = deviance(model) + 2 * length(kept))
}
