# From R's arguments to the client's options: `no_reveal = TRUE` is `--no-reveal`.

owners <- c("alice", "bob")

option_arguments <- function(options) {
    if (length(options) > 0 && !all(nzchar(names(options) %||% ""))) {
        fail("every further option needs its name, as in join = \"hidden\"")
    }
    flag_of <- function(key, value) {
        flag <- paste0("--", gsub("_", "-", key))
        if (is.logical(value) && length(value) == 1 && !key %in% c("positive", "negative")) {
            return(if (isTRUE(value)) flag)
        }
        sprintf("%s=%s", flag, option_values(key, value))
    }
    unlist(Map(flag_of, names(options), options), use.names = FALSE)
}

# A vector repeats an option, and names are those of owners or of columns.
option_values <- function(key, value) {
    if (!is.null(value) && !is.atomic(value) && !is.vector(value, "list")) {
        fail("`", key, "` is no option that takes a ", class(value)[1])
    }
    if (length(value) == 0) {
        return(character())
    }
    if (is.null(names(value))) {
        return(unlist(lapply(value, cell_texts)))
    }
    named <- function(name, inner) {
        is_scope <- name %in% owners || (key == "recode" && !is.null(names(inner)))
        paste0(name, if (is_scope) ":" else if (nzchar(name)) "=", option_values(key, inner))
    }
    unlist(Map(named, names(value), value), use.names = FALSE)
}

# The values of an option that are meant for one owner.
own_values <- function(options, key, owner) {
    values <- option_values(key, options[[key]])
    is_own <- startsWith(values, paste0(owner, ":"))
    if (any(is_own)) substring(values[is_own], nchar(owner) + 2) else values[!grepl("^(alice|bob):", values)]
}

# The places of the columns that an option names, in its order.
named_columns <- function(frame, options, key, owner) {
    known <- folded(names(frame))
    pieces <- function(value) {
        if (folded(value) %in% known) value else strsplit(value, if (key == "link") "[,()]" else ",")[[1]]
    }
    places <- match(folded(as.character(unlist(lapply(own_values(options, key, owner), pieces)))), known)
    places[!is.na(places)]
}

key_columns <- function(frame, options, owner) {
    c(named_columns(frame, options, "id", owner), named_columns(frame, options, "link", owner))
}

is_horizontal <- function(options) {
    identical(options[["partition"]], "horizontal")
}
