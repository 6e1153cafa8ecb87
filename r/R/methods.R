# What a fit answers, as a `glm` would.

revealed <- function(fit) {
    fit$table %||% fail("model `", fit$json[["model"]], "` has no estimates to show: it stays in shares, or has no fit")
}

coef.eva_glm <- function(object, ...) {
    stats::setNames(revealed(object)$estimate, revealed(object)$term)
}

confint.eva_glm <- function(object, parm, level = 0.95, ...) {
    if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
        fail("`level` is between 0 and 1, such as 0.95")
    }
    tails <- c(1 - level, 1 + level) / 2
    ends <- coef(object) + revealed(object)$std.error %o% stats::qnorm(tails)
    dimnames(ends) <- list(names(coef(object)), paste(format(100 * tails, trim = TRUE, digits = 3), "%"))
    if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

logLik.eva_glm <- function(object, ...) {
    revealed(object)
    # A penalised or balanced fit has no AIC.
    df <- if (is.null(object$json[["aic"]])) NA_real_ else object$json$parameters
    structure(object$json$log_likelihood, nobs = nobs(object), df = df, class = "logLik")
}

nobs.eva_glm <- function(object, ...) {
    object$json[["rows"]]
}

# The arguments have broom's names.
tidy_fit <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) { # nolint: object_name.
    table <- revealed(x)[c("term", "estimate", "std.error", "statistic", "p.value")]
    if (conf.int) {
        table[c("conf.low", "conf.high")] <- as.data.frame(unname(confint(x, level = conf.level)))
    }
    scaled <- if (exponentiate) intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[scaled] <- lapply(table[scaled], exp)
    if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}

summary.eva_glm <- function(object, ...) {
    table <- revealed(object)
    coefficients <- as.matrix(table[c("estimate", "std.error", "statistic", "p.value")])
    dimnames(coefficients) <- list(table$term, c("Estimate", "Std. Error", "z value", "Pr(>|z|)"))
    is_aliased <- stats::setNames(table$status == "aliased", table$term)
    structure(
        list(fit = object, coefficients = coefficients[!is_aliased, , drop = FALSE], aliased = is_aliased,
             odds_ratios = exp(cbind("Odds ratio" = coef(object), confint(object)))[-1, , drop = FALSE]),
        class = "summary.eva_glm"
    )
}

print.eva_glm <- function(x, digits = max(3, getOption("digits") - 3), ...) {
    print_heading(x)
    if (is.null(x$table)) {
        cat("There are no estimates to show.\n")
        return(invisible(x))
    }
    cat("Coefficients:\n")
    print(format(coef(x), digits = digits), quote = FALSE, print.gap = 2)
    print_closing(x, digits)
    invisible(x)
}

print.summary.eva_glm <- function(x, digits = max(3, getOption("digits") - 3), ...) {
    print_heading(x$fit)
    cat("Coefficients:\n")
    stats::printCoefmat(x$coefficients, digits = digits, ...)
    cat("\nWith Wald's intervals:\n")
    print(x$odds_ratios, digits = digits)
    print_closing(x$fit, digits)
    invisible(x)
}

print_heading <- function(fit) {
    json <- fit$json
    cat("Logistic regression across two owners\n\nFormula: ", code_of(fit$formula), "\n", sep = "")
    cat(sprintf("Subset:  %s\n", json[["where"]]), sprintf("Outcome: %s = %s\n", json[["label"]], json[["event"]]),
        sep = "")
    cat("Rows:    ", nobs(fit), "\n", sprintf("Events:  %.7g\n", json[["events"]]), "\n", sep = "")
}

print_closing <- function(fit, digits) {
    figures <- format(c(logLik(fit), stats::AIC(fit)), digits = digits + 2, trim = TRUE)
    cat("\nLog-likelihood: ", figures[1], "    AIC: ", figures[2], "\n", sep = "")
    absent <- fit$table[fit$table$status != "ok", ]
    notes <- c(sprintf("%s has no estimate: it is %s", absent$term, absent$status), unlist(fit$json[["caveats"]]))
    writeLines(strwrap(sprintf("Note: %s", notes), exdent = 2))
}
