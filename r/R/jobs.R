# One job: its tables, its options and its nodes, as one run of the client.
#
# The nodes are running ones with a `config`, or inside the client with a `state` folder, or else with their `files`
# held in R.

# The client's `answer`, and the `nodes` as they are afterwards.
run_job <- function(command, nodes, tables, options, arguments = character(), mentions = character()) {
    # Only a new model is told its partition.
    arguments <- c(option_arguments(if (command == "predict") options[names(options) != "partition"] else options),
                   arguments)
    connections <- list()
    on.exit(lapply(connections, close))
    for (owner in names(tables)) {
        table <- tables[[owner]]
        if (is.data.frame(table) && is.null(nodes$config)) {
            handed <- hand_over(table, owner, options, if (length(mentions) > 0) c(mentions, arguments))
            connections <- c(connections, list(handed$connection))
            arguments <- c(handed$arguments, arguments)
            table <- paste0("/dev/fd/", 2 + length(connections))
        }
        arguments <- c(paste0("--", owner, "=", name_of(table, owner, nodes)), arguments)
    }
    withCallingHandlers(
        on_nodes(nodes, function(access) run_client(command, c(access, arguments), connections)),
        eva_data_error = function(error) {
            if (length(connections) > 0 && grepl("rows? [0-9]", conditionMessage(error))) {
                fail(conditionMessage(error), "\nRows count from the names: row N is frame[N - 1, ].",
                     kind = "data", node = error$node)
            }
        }
    )
}

name_of <- function(table, owner, nodes) {
    is_name <- is.character(table) && length(table) == 1 && !is.na(table)
    if (is.null(nodes$config)) {
        if (!is_name) fail("`", owner, "` must be a data frame or a file's path")
        return(path.expand(table))
    }
    if (!is_name) fail("running nodes read their own data: `", owner, "` must be the name of a data set")
    table
}

on_nodes <- function(nodes, run) {
    locally <- function(state) run(c("--local", paste0("--state=", state)))
    if (!is.null(nodes$config)) {
        return(list(answer = run(paste0("--config=", nodes$config)), nodes = nodes))
    }
    if (!is.null(nodes$state)) {
        return(list(answer = locally(nodes$state), nodes = nodes))
    }
    done <- in_passing_folder(nodes$files, locally)
    list(answer = done$result, nodes = list(files = done$files))
}

settle_nodes <- function(nodes, state) {
    if (is.null(nodes)) {
        return(list(state = if (!is.null(state)) absolute(state)))
    }
    if (!inherits(nodes, "eva_nodes") || !is.null(state)) {
        fail("`nodes` must come from eva_connect(), and running nodes take no `state`")
    }
    list(config = nodes$config)
}

# So that a result still works after `setwd`.
absolute <- function(path) {
    path <- path.expand(path)
    if (startsWith(path, "/")) path else file.path(getwd(), path)
}
