test_that("errors are conditions of their kind, and name options as R does", {
    expect_error(secure_fit(y ~ age + csot), "did you mean `cost`", class = "eva_request_error")
    expect_error(secure_fit(y ~ age, colour = "red"), "--colour", class = "eva_request_error")
    expect_error(secure_fit(y ~ age, family = binomial), "`family` is no option", class = "eva_request_error")
    expect_error(secure_fit(y ~ cost + twin, cbind(people, twin = people$y)), class = "eva_no_fit_error")
    expect_error(secure_fit(y ~ age, within(people, id[5] <- id[6])), "id = \"A,B\".*frame\\[N - 1")
    expect_error(secure_fit(y ~ age, within(people, id <- id + 2^53)), "as text", class = "eva_data_error")
    expect_error(secure_fit(y ~ ward, within(people, ward[1] <- "North")), "only in case", class = "eva_data_error")
    expect_error(eva_glm(y ~ cost, people[c("id", "y")], people[400:1, c("id", "cost")]), "the wrong people")
    expect_error(eva_glm(y ~ cost, people, 3), "data frame or a file's path")
    expect_error(eva_glm(y ~ cost, people[0, ], people), "no rows", class = "eva_data_error")
})

test_that("warnings are conditions, from the client and from R", {
    bob <- people[c("id", "cost")]
    alice <- cbind(people[c("id", "y")], grade = ordered(rep(1:2, 200)), note = c("", "a", "b", "c"))
    expect_warning(eva_glm(y ~ cost, alice[13:400, ], bob, "id", missing = list(cost = 999)),
                   "missing = .* matches no cell", class = "eva_warning")
    expect_warning(eva_glm(y ~ grade + cost, alice[13:400, ], bob, "id"), "ordered", class = "eva_warning")
    quietly(expect_warning(eva_glm(y ~ note + cost, alice[13:400, ], bob, "id"), "are gaps", class = "eva_warning"))
})

# An R session whose fit takes minutes, and the folder that has all its temporary files.
slow_session <- function() {
    folder <- new_folder()
    script <- "
        people <- data.frame(id = paste0('Erika', 1:200), y = 0:1, x = sin(1:200))
        tryCatch(evas2plor::eva_glm(y ~ x, people[1:2], people[-2], 'id', latency_ms = 2000),
                 interrupt = function(condition) cat('interrupted\n'))
        readLines('stdin')"
    session <- processx::process$new(
        file.path(R.home("bin"), "Rscript"), c("-e", script), stdin = "|", stdout = "|", wd = folder,
        env = c("current", TMPDIR = folder, R_TESTS = "")
    )
    words_of <- function(pid) readBin(file.path("/proc", pid, "cmdline"), "character", 100)
    client <- eventually(function() {
        children <- scan(sprintf("/proc/%d/task/%1$d/children", session$get_pid()), quiet = TRUE)
        Filter(function(pid) "fit" %in% suppressWarnings(try(words_of(pid), silent = TRUE)), children)
    })
    state <- sub("--state=", "", grep("^--state=", words_of(client), value = TRUE))
    list(session = session, folder = folder, client = file.path("/proc", client), state = state)
}

has_ended <- function(process) {
    !file.exists(file.path(process, "exe"))
}

test_that("frames are in files with no name, and an interrupt ends the job but not R", {
    slow <- slow_session()
    on.exit(slow$session$kill())
    frames <- file.path(slow$client, "fd", 3:4)
    expect_match(readLines(frames[1], 2)[2], "Erika1")
    expect_match(Sys.readlink(frames), "^/dev/shm/.* \\(deleted\\)$")
    written <- list.files(c(slow$folder, slow$state), recursive = TRUE, full.names = TRUE)
    expect_false(any(grepl("Erika17", unlist(lapply(written, readLines, warn = FALSE, skipNul = TRUE)))))

    slow$session$interrupt()
    expect_identical(eventually(slow$session$read_output_lines), "interrupted")
    expect_true(has_ended(slow$client) && !dir.exists(slow$state) && slow$session$is_alive())
    expect_false(any(grepl("^/dev/shm", Sys.readlink(dir(sprintf("/proc/%d/fd", slow$session$get_pid()),
                                                         full.names = TRUE)))))
})

test_that("a session that is killed leaves neither its job nor its shares", {
    slow <- slow_session()
    expect_true(dir.exists(slow$state))
    slow$session$signal(tools::SIGKILL)
    expect_true(eventually(function() has_ended(slow$client) && !dir.exists(slow$state)))
})
