# `eva_connect`: running nodes.

eva_connect <- function(config = "client.toml") {
    if (!is.character(config) || length(config) != 1 || is.na(config)) {
        fail("`config` must be the path of the client's config")
    }
    config <- absolute(config)
    offers <- run_client("datasets", paste0("--config=", config))[owners]
    rows <- lapply(owners, function(owner) {
        sets <- offers[[owner]]$datasets
        if (NROW(sets) > 0) cbind(owner = owner, sets[c("name", "id", "label", "join", "frozen")])
    })
    structure(list(config = config, datasets = do.call(rbind, rows), json = offers), class = "eva_nodes")
}

print.eva_nodes <- function(x, ...) {
    cat("The nodes of ", x$config, "\n", sep = "")
    for (owner in owners) {
        allowed <- toString(unlist(x$json[[owner]]$allow) %||% "nothing")
        cat(tools::toTitleCase(owner), " allows ", allowed, ".\n", sep = "")
    }
    if (!is.null(x$datasets)) {
        print(x$datasets, row.names = FALSE)
    }
    invisible(x)
}
