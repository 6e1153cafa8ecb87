# Made-up people, whose columns lie at two owners.
people <- local({
    set.seed(1)
    rows <- 400
    made <- data.frame(
        id = sample(rows) * 1e5,
        age = round(rnorm(rows, 50, 12)),
        educ = factor(sample(c("low", "mid", "high"), rows, TRUE), levels = c("low", "mid", "unused", "high")),
        smoker = runif(rows) < 0.4,
        region = sample(c(2, 10, 30), rows, TRUE),
        cost = rlnorm(rows, 5),
        ward = sample(c("north", "NA", "s\u00fcd: \"b\" \\ c"), rows, TRUE)
    )
    made$y <- rbinom(rows, 1, plogis((made$age - 50) / 20 + made$smoker - log(made$cost) / 8))
    made$age[1:7] <- NA
    made$educ[8:11] <- NA
    made$y[12] <- NA
    made
})

bobs <- c("region", "cost", "ward")

# Bob has the rows in another order, and lacks the last ten.
split_up <- function(table = people) {
    list(alice = table[setdiff(names(table), bobs)], bob = table[390:1, c("id", bobs)])
}

quietly <- function(code) {
    withCallingHandlers(code, eva_warning = function(warning) invokeRestart("muffleWarning"))
}

secure_fit <- function(formula, table = people, ...) {
    halves <- split_up(table)
    quietly(eva_glm(formula, halves$alice, halves$bob, id = "id", ...))
}

# It starts again from its estimates, because a smaller `epsilon` would keep glm from finding aliased terms.
plain_fit <- function(formula, table = people[1:390, ]) {
    first <- coef(glm(formula, binomial, table))
    glm(formula, binomial, table, start = ifelse(is.na(first), 0, first))
}

expect_like_glm <- function(fit, plain) {
    testthat::expect_identical(names(coef(fit)), names(coef(plain)))
    testthat::expect_identical(is.na(coef(fit)), is.na(coef(plain)))
    expected <- coef(summary(plain))
    testthat::expect_lt(max(abs(coef(summary(fit))[, 1:2] - expected[, 1:2]) / expected[, 2]), 1e-6)
    testthat::expect_equal(nobs(fit), nobs(plain))
}

new_folder <- function() {
    folder <- tempfile()
    dir.create(folder)
    folder
}

# Polls until `found` gives something. The deadline only keeps a broken test from hanging.
eventually <- function(found) {
    for (attempt in 1:2400) {
        value <- found()
        if (length(value) > 0 && !isFALSE(value)) {
            return(value)
        }
        Sys.sleep(0.05)
    }
    stop("it never happened")
}
