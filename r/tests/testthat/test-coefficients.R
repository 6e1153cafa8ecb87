test_that("coefficients are glm's, by name and order", {
    ns <- splines::ns
    for (formula in c(
        y ~ age * educ + factor(region),
        y ~ ward * smoker + log(cost):educ + I(age > 55),
        y ~ ns(age, knots = c(45, 55), Boundary.knots = c(20, 80)) + relevel(educ, "mid") + offset(cost / 1000),
        y ~ (smoker + cut(cost, c(0, 100, Inf)) + factor(educ))^2 + age + I(2 * age)
    )) {
        expect_like_glm(secure_fit(formula), plain_fit(formula))
    }
})

test_that("a dot stands for Alice's columns and then Bob's, in frames or files", {
    plain <- plain_fit(y ~ . - ward, people[1:390, -1])
    expect_like_glm(secure_fit(y ~ . - ward, join = "hidden"), plain)
    halves <- split_up()
    path <- file.path(new_folder(), "bob's file.csv")
    write.csv(within(halves$bob[1:3], id <- as.integer(id)), path, row.names = FALSE)
    expect_like_glm(quietly(eva_glm(y ~ ., halves$alice, path, id = "id")), plain)
})

test_that("a factor's second level is the event, and odd names and types are taken as glm takes them", {
    table <- people
    table$y <- factor(ifelse(people$y == 1, "dead", "well"), levels = c("well", "dead"))
    table$`dose, mg` <- factor(rep(c("1.0", "0.5", "10"), length.out = 400), levels = c("10", "1.0", "0.5"))
    table$start_date <- as.Date("2020-01-01") + seq_len(400) * 37 %% 101
    table$notes <- as.list(1:400)
    formula <- y ~ `dose, mg` * cost + start_date
    expect_like_glm(secure_fit(formula, table), plain_fit(formula, table[1:390, ]))
})

test_that("labelled columns are numbers, or categories by their labels, with their declared gaps", {
    skip_if_not_installed("haven")
    as_factor <- haven::as_factor
    table <- people
    table$y <- haven::labelled(people$y, c(no = 0, yes = 1))
    table$age <- haven::labelled_spss(replace(people$age, 20:29, 999), c(unknown = 999), na_values = 999)
    codes <- replace(rep(c(1, 2, 3, 7), 100), 30:33, haven::tagged_na("a"))
    table$stage <- haven::labelled(codes, c(mild = 1, bad = 2, awful = 7, refused = haven::tagged_na("a")))
    plain <- table[1:390, ]
    plain$age <- haven::zap_labels(plain$age)
    plain$stage <- haven::zap_missing(plain$stage)
    formula <- y ~ age + as_factor(stage) + cost
    expect_like_glm(secure_fit(formula, table), plain_fit(formula, plain))
})

test_that("a subset, weights and stacked rows are glm's too", {
    table <- cbind(people, n = rep(1:4, 100))
    plain <- glm(y ~ educ + cost, binomial, table[1:390, ], n, age >= 40 & ward != "north" & smoker, epsilon = 1e-14)
    halves <- split_up(table)
    fit <- quietly(eva_glm(y ~ educ + cost, halves$alice, halves$bob, "id", weights = "n",
                           subset = age >= 40 & ward != "north" & smoker))
    expect_like_glm(fit, plain)
    stacked <- quietly(eva_glm(y ~ educ + age, people[1:150, ], people[151:400, ], partition = "horizontal"))
    expect_like_glm(stacked, plain_fit(y ~ educ + age, people))
    scores <- quietly(predict(stacked, people[1:20, ], people[21:30, ]))
    expect_equal(scores, unname(predict(plain_fit(y ~ educ + age, people), people[1:30, ])), tolerance = 1e-6)
})
