test_that("a study gives its tables as data frames, and its models as fits", {
    plan <- file.path(new_folder(), "plan.toml")
    writeLines(c(
        "title = 'Made up'", "label = 'y'", "describe = ['age', 'educ']", "crude = ['cost']",
        "[[models]]", "name = 'adjusted'", "formula = 'y ~ age + log(cost) + factor(region)'", "store = true"
    ), plan)
    halves <- split_up()
    quietly(expect_warning(study <- eva_study(plan, halves$alice, halves$bob, "id"), "`educ`'s levels is lost"))
    joined <- people[1:390, ]
    described <- study$describe[study$describe$column == "educ" & study$describe$level %in% "mid", ]
    expect_equal(described$events, sum(joined$y[joined$educ %in% "mid"], na.rm = TRUE))
    expect_output(print(study), "Made up")

    plain <- plain_fit(y ~ age + log(cost) + factor(region))
    expect_like_glm(study$fits$adjusted, plain)
    expect_equal(AIC(study$fits$adjusted), AIC(plain), tolerance = 1e-8)
    scores <- quietly(predict(study$fits$adjusted, halves$alice, halves$bob))
    expect_equal(unname(scores[1:390]), unname(predict(plain, joined)), tolerance = 1e-6)
    expect_error(eva_study("no-plan.toml"), "path of a plan", class = "eva_request_error")
})
