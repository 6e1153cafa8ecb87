test_that("running nodes fit as glm does, and their refusals say whose they are", {
    services <- start_services()
    nodes <- eva_connect(file.path(services$folder, "client.toml"))
    expect_identical(nodes$datasets$name, c("test", "train", "test", "train"))
    expect_output(print(nodes), "Bob allows .*formula")

    formula <- malignant ~ mean_texture + cut(mean_radius, c(0, 13, 15, Inf))
    fit <- quietly(eva_glm(formula, "train", "train", "id", nodes = nodes))
    tables <- lapply(file.path(services$folder, c("alice-train.csv", "bob-train.csv")), read.csv)
    expect_like_glm(fit, plain_fit(formula, merge(tables[[1]], tables[[2]])))

    refusal <- tryCatch(predict(fit, "test", "test"), eva_policy_error = identity)
    expect_true(refusal$node %in% c("alice", "bob"))
    expect_error(eva_glm(formula, people, "train", nodes = nodes), "name of a data set")
    services$processes$bob$kill()
    expect_error(eva_glm(formula, "train", "train", "id", nodes = nodes), "Bob", class = "eva_lost_error")
})
