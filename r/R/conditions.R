# The package's errors and warnings, which `tryCatch` can tell by their class.

# `kind`, `node` and `key` are those of the client's error.
fail <- function(..., kind = "request", node = NULL, key = NULL) {
    class <- c(paste0("eva_", kind, "_error"), "eva_error")
    stop(errorCondition(paste0(...), kind = kind, node = node, key = key, class = class))
}

caution <- function(...) {
    warning(warningCondition(paste0(...), class = "eva_warning"))
}

`%||%` <- function(value, otherwise) {
    if (is.null(value)) otherwise else value
}
