# A formula as the client must get it. A table has no types, so the order of a factor's levels is written into it.

operators <- c("+", "-", "*", ":", "^", "/", "%in%")
factor_functions <- c("factor", "as.factor", "relevel")
label_functions <- c("as_factor", "haven::as_factor")

code_of <- function(expression) {
    utf8(paste(trimws(deparse(expression, width.cutoff = 500, backtick = TRUE)), collapse = " "))
}

head_of <- function(expression) {
    if (is.call(expression)) deparse(expression[[1]])[1] else ""
}

# The formula's `text`, and its `variables`: for each, its name as it is `sent` and as it is `shown`, and the same of
# the levels whose names differ.
translate <- function(formula, tables, options) {
    frames <- Filter(is.data.frame, tables)
    # A file's rows may have levels that the frame lacks.
    knows_levels <- !is_horizontal(options) || length(frames) == 2
    variables <- list()
    text_of <- function(expression) {
        head <- head_of(expression)
        if (identical(expression, quote(.))) {
            return(all_columns(formula, frames, options, text_of))
        }
        if (head == "(") {
            return(paste0("(", text_of(expression[[2]]), ")"))
        }
        if (head %in% operators) {
            sides <- vapply(as.list(expression)[-1], text_of, "")
            return(paste(c(if (length(sides) == 1) "", sides), collapse = sub("^([-+*/]|%in%)$", " \\1 ", head)))
        }
        variable <- c(typed(expression, frames, knows_levels), shown = code_of(expression))
        variables[[variable$sent]] <<- variable
        variable$sent
    }
    text <- paste(code_of(formula[[2]]), "~", text_of(formula[[3]]))
    list(text = text, variables = variables)
}

# What `.` stands for. The client knows a file's columns, so it gets a dot for those.
all_columns <- function(formula, frames, options, text_of) {
    if (length(frames) == 0) {
        return(".")
    }
    offered <- function(frame, owner) {
        named <- function(key) named_columns(frame, options, key, owner)
        places <- if (is.null(options[["columns"]])) seq_along(frame) else sort(named("columns"))
        names(frame)[setdiff(places, unlist(lapply(c("id", "link", "weights", "drop"), named)))]
    }
    names <- setdiff(unlist(Map(offered, frames, names(frames))), all.vars(formula[[2]]))
    symbols <- lapply(names, as.name)
    parts <- vapply(symbols, text_of, "")
    if (length(frames) == 1) {
        rest <- paste0("(", paste(c(".", vapply(symbols, code_of, "")), collapse = " - "), ")")
        parts <- if (names(frames) == "alice") c(parts, rest) else c(rest, parts)
    }
    paste0("(", paste(parts, collapse = " + "), ")")
}

# The column of this name in each frame that has it.
columns_called <- function(name, frames) {
    own <- function(frame) {
        place <- match(folded(name), folded(names(frame)))
        if (!is.na(place)) frame[[place]]
    }
    Filter(Negate(is.null), lapply(frames, own))
}

typed <- function(expression, frames, knows_levels) {
    head <- head_of(expression)
    if (is.name(expression)) {
        return(typed_column(expression, columns_called(as.character(expression), frames), knows_levels))
    }
    if (head %in% label_functions && length(expression) == 2) {
        columns <- columns_called(gsub("`", "", code_of(expression[[2]])), frames)
        return(by_labels(expression[[2]], columns, knows_levels))
    }
    if (!head %in% factor_functions || length(expression) < 2) {
        return(list(sent = code_of(expression)))
    }
    inner <- typed(expression[[2]], frames, knows_levels)
    expression[[2]] <- quote(..x)
    around <- strsplit(code_of(expression), "..x", fixed = TRUE)[[1]]
    inner$sent <- paste0(around[1], inner$sent, paste(around[-1], collapse = "..x"))
    inner
}

typed_column <- function(symbol, columns, knows_levels) {
    name <- code_of(symbol)
    if (!all(vapply(columns, is_plain, NA))) {
        fail("`", symbol, "` is a list or a matrix: make plain columns of it", kind = "data")
    }
    columns <- lapply(columns, unlabelled)
    if (length(columns) > 0 && is.logical(columns[[1]])) {
        return(list(sent = paste0("I(", name, " == 1)")))
    }
    if (length(columns) == 0 || !is_text(columns[[1]])) {
        return(list(sent = name))
    }
    if (is.ordered(columns[[1]])) {
        caution("`", symbol, "` is ordered: its levels are compared with the first, where glm fits polynomials")
    }
    levels <- levels_of(columns)
    is_gap <- folded(levels) %in% c("", gap)
    if (any(is_gap)) {
        caution("cells of `", symbol, "` that are empty or \"", gap, "\" are gaps: rename that level to keep its rows")
    }
    # The client reads the category 1.0 as 1.
    with_levels(name, sub("^([-+]?[0-9]+)\\.0$", "\\1", levels[!is_gap]), levels[!is_gap], knows_levels)
}

# Those in use, in the order that `glm` would give them.
levels_of <- function(columns) {
    found <- unique(unlist(lapply(columns, as.character), use.names = FALSE))
    utf8(intersect(c(unlist(lapply(columns, levels), use.names = FALSE), sort(found)), found[!is.na(found)]))
}

# As haven's `as_factor`: a level for each value, called by its label if it has one.
by_labels <- function(symbol, columns, knows_levels) {
    if (length(columns) == 0 || !inherits(columns[[1]], "haven_labelled") || !knows_levels) {
        fail("as_factor() needs a data frame's labelled column: write factor(", code_of(symbol), ")")
    }
    labels <- attr(columns[[1]], "labels")
    values <- sort(unique(unlist(lapply(columns, unlabelled), use.names = FALSE)))
    codes <- utf8(as.character(values))
    shown <- ifelse(values %in% labels, names(labels)[match(values, labels)], codes)
    with_levels(code_of(symbol), codes, shown, knows_levels, is_text = is.character(values))
}

# As the client sorts categories.
is_alphabetical <- function(levels) {
    identical(order(folded(levels), method = "radix"), seq_along(levels))
}

with_levels <- function(name, sent, shown, knows_levels, is_text = TRUE) {
    if (anyDuplicated(folded(sent))) {
        fail("two levels of `", name, "` differ only in case or spacing: join or rename them", kind = "data")
    }
    listed <- paste0("\"", gsub("([\"\\\\])", "\\\\\\1", sent), "\"")
    text <- if (is_alphabetical(sent) && is_text) {
        name
    } else if (knows_levels) {
        paste0("factor(", name, ", levels = c(", paste(listed, collapse = ", "), "))")
    } else {
        paste0("relevel(", name, ", ", listed[1], ")")
    }
    list(sent = text, sent_levels = sent, shown_levels = shown)
}

# The client takes no bare column for a condition.
spelled_out <- function(condition) {
    if (is.name(condition)) {
        return(call("==", condition, TRUE))
    }
    if (head_of(condition) %in% c("&", "|", "!", "(")) {
        condition[-1] <- lapply(condition[-1], spelled_out)
    }
    condition
}

# `glm` takes a factor's first level for failure.
positive_class <- function(formula, tables) {
    columns <- columns_called(all.vars(formula[[2]])[1], Filter(is.data.frame, tables))
    if (length(columns) > 0 && is.factor(columns[[1]]) && length(levels_of(columns)) == 2) levels_of(columns)[2]
}
