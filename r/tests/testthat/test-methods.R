formula <- y ~ age + educ + log(cost)
fit <- secure_fit(formula)
plain <- plain_fit(formula)

test_that("the likelihood and the intervals are glm's", {
    expect_equal(logLik(fit), logLik(plain), tolerance = 1e-8)
    expect_equal(c(AIC(fit), BIC(fit)), c(AIC(plain), BIC(plain)), tolerance = 1e-8)
    expect_equal(confint(fit), confint.default(plain), tolerance = 1e-6)
    expect_equal(confint(fit, "age", 0.9), confint.default(plain, "age", 0.9), tolerance = 1e-6)
    expect_equal(coef(summary(fit)), coef(summary(plain)), tolerance = 1e-6)
    expect_output(print(fit), "Outcome: y = 1.*educmid.*AIC")
    expect_output(print(summary(fit)), "Std. Error.*Odds ratio")
})

test_that("tidy gives broom's table", {
    skip_if_not_installed("broom")
    expect_equal(broom::tidy(fit), broom::tidy(plain), tolerance = 1e-6)
    odds <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.8, exponentiate = TRUE)
    expect_equal(odds$estimate, unname(exp(coef(plain))), tolerance = 1e-6)
    expect_equal(odds$conf.high, unname(exp(confint.default(plain, level = 0.8)[, 2])), tolerance = 1e-6)
})

test_that("a saved fit holds no row, and scores beside Alice's rows", {
    path <- tempfile()
    saveRDS(local({
        secret <- "Erika Muster"
        secure_fit(y ~ age + educ + log(cost), cbind(people, name = secret))
    }), path, compress = FALSE)
    expect_length(grepRaw("Erika", readBin(path, "raw", file.size(path))), 0)
    halves <- split_up()
    scores <- quietly(predict(readRDS(path), halves$alice, halves$bob, type = "response"))
    expected <- c(predict(plain, people[1:390, ], type = "response"), rep(NA, 10))
    expect_equal(scores, setNames(expected, sprintf("%.0f", people$id)), tolerance = 1e-7)
    expect_error(predict(fit, newdata = people), "keeps no rows", class = "eva_error")
})

test_that("a key of two columns may have other names at Bob, and a hidden model still scores", {
    alice <- cbind(people[c("y", "age")], site = c("a", "b"), day = as.Date("2020-01-01") + 0:399 %/% 2)
    bob <- setNames(cbind(alice[3:4], people$cost)[400:1, ], c("place", "date", "cost"))
    key <- list(alice = c("site", "day"), bob = c("place", "date"))
    hidden <- quietly(eva_glm(y ~ age + cost, alice, bob, key, no_reveal = TRUE))
    expect_error(coef(hidden), "stays in shares")
    expect_output(print(hidden), "no estimates")
    expected <- setNames(predict(plain_fit(y ~ age + cost, people), people), paste0(alice$site, ":", alice$day))
    expect_equal(quietly(predict(hidden, alice, bob)), expected, tolerance = 1e-6)
})

test_that("a result does not score with a model that has replaced its own", {
    state <- new_folder()
    first <- secure_fit(y ~ age + cost, state = state)
    secure_fit(y ~ cost, state = state, replace = TRUE)
    expect_error(predict(first, people, people), "replaced", class = "eva_model_error")
})

test_that("a scorecard's lines add up to the points of glm's odds", {
    card <- eva_scorecard(secure_fit(y ~ educ + factor(region)), pdo = 40)
    expect_equal(card$characteristic, rep(c("educ", "factor(region)"), each = 3))
    expect_equal(card$attribute, c("low", "mid", "high", "2", "10", "30"))
    logit <- predict(plain_fit(y ~ educ + factor(region)), data.frame(educ = "high", region = 10))
    expect_equal(sum(card$points[c(3, 5)]), 600 + 40 * log2(exp(-logit[[1]]) / 20), tolerance = 1e-6)
    expect_error(eva_scorecard(fit), "only terms of categories")
})
