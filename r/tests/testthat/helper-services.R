# The three services with their starter configs, on free ports. They stop when the test that calls this ends.
start_services <- function(caller = parent.frame()) {
    folder <- new_folder()
    run <- function(role, ...) processx::run(paste0("eva-", role), c(...), wd = folder)
    edit <- function(from, to, roles = c("cs", "alice", "bob", "client")) {
        for (path in file.path(folder, paste0(roles, ".toml"))) {
            writeLines(sub(from, to, readLines(path), fixed = TRUE), path)
        }
    }
    lapply(c("cs", "alice", "bob", "client"), run, "init")
    run("client", "demo", "--write-data", ".")
    edit("allow = [", "allow = [\"formula\", ", c("alice", "bob"))
    services <- list()
    do.call(on.exit, list(as.call(list(function() lapply(services, function(each) each$kill()))), TRUE), envir = caller)
    planned <- c(cs = "127.0.0.1:7100", bob = "127.0.0.1:7102", alice = "127.0.0.1:7101")
    for (role in names(planned)) {
        edit(planned[[role]], "127.0.0.1:0", role)
        log <- file.path(folder, paste0(role, ".log"))
        services[[role]] <- processx::process$new(
            paste0("eva-", role), c("--log-format", "json"), wd = folder, stderr = log
        )
        listening <- eventually(function() grep("\"listening\".*}$", readLines(log, warn = FALSE), value = TRUE))
        edit(planned[[role]], jsonlite::parse_json(listening)$address)
    }
    list(folder = folder, run = run, processes = services)
}
