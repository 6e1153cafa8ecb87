# Runs `eva-client`, and turns what it says into results and conditions.

# The client gives a stuck job half a second, and then ends itself.
grace_ms <- 5000

program <- function() {
    path <- Sys.which("eva-client")[[1]]
    if (!nzchar(path)) {
        fail("eva-client is not on the PATH: install EVA-S2PLoR's programs", kind = "config")
    }
    # What the two say to each other holds only within a release.
    found <- trimws(processx::run(path, "--version", error_on_status = FALSE)$stdout)
    wanted <- paste("eva-client", utils::packageVersion("evas2plor"))
    if (found != wanted) {
        fail("this package needs ", wanted, ", and ", path, " is ", found, kind = "config")
    }
    path
}

# The command's JSON. The client has the `connections` as /dev/fd/3 and so on.
run_client <- function(command, arguments, connections = list()) {
    words <- utf8(c(command, "--json", "--embedded", arguments))
    # Or a session in the C locale would spell out what is not ASCII.
    Encoding(words) <- "unknown"
    # Standard input stays open and empty: the client cancels its job when that closes, as it does if R dies.
    client <- processx::process$new(
        program(), words, stdin = "|", stdout = "|", stderr = "|", connections = connections,
        env = c("current", EVA_CALLER = "R"), encoding = "UTF-8"
    )
    on.exit(cancel(client))
    heard <- follow(client)
    for (event in heard$events) {
        if (event$event == "warning") caution(event$message)
    }
    status <- client$get_exit_status()
    if (status != 0) {
        fail_as(heard, status)
    }
    # R's text cannot hold the NUL that stands between the parts of an ID.
    output <- gsub("(?<!\\\\)((?:\\\\\\\\)*)\\\\u0000", "\\1\\\\u001f", heard$output, perl = TRUE)
    # A row of a study's table has both numbers and text, which a vector cannot.
    jsonlite::parse_json(output, simplifyVector = command != "study")
}

# Reads both streams to their ends, so that neither can fill up.
follow <- function(client) {
    output <- plain <- character()
    events <- list()
    while (client$is_incomplete_output() || client$is_incomplete_error()) {
        client$poll_io(250)
        output[length(output) + 1] <- client$read_output()
        lines <- client$read_error_lines()
        is_event <- startsWith(lines, "{\"")
        plain <- c(plain, lines[!is_event])
        for (event in lapply(lines[is_event], jsonlite::parse_json)) {
            if (event$event == "queued") message(event$message)
            events <- c(events, list(event))
        }
    }
    client$wait()
    list(output = paste(output, collapse = ""), events = events, plain = paste(plain, collapse = "\n"))
}

fail_as <- function(heard, status) {
    for (event in heard$events) {
        if (event$event == "error") fail(event$message, kind = event$kind, node = event$node, key = event$key)
    }
    if (status != 2) {
        fail(trimws(paste0("eva-client ended with status ", status, "\n", heard$plain)), kind = "crash")
    }
    # A wrong argument comes as plain text, whose advice on usage is for a shell.
    fail(trimws(gsub("^error: |\n(Usage:|For more info).*", "", heard$plain)))
}

# A client that ends closes its links, and that ends the job at every node.
cancel <- function(client) {
    if (client$is_alive()) {
        client$signal(tools::SIGTERM)
        client$wait(grace_ms)
    }
    client$kill()
}
