# Hands a data frame to the client.

# An empty cell would do, but a row of them could be taken for a spacer and skipped.
gap <- "(missing)"
cells_at_a_time <- 200000

is_plain <- function(column) {
    (is.atomic(column) || inherits(column, "POSIXlt")) && !is.complex(column) && NCOL(column) == 1
}

is_text <- function(column) {
    is.factor(column) || is.character(column)
}

# The `connection` that has the frame, and the `arguments` that say how to read it. To save time, a column that
# is in none of the `mentions` has only its name, unless there are none or its cells could show rows out of order.
hand_over <- function(frame, owner, options, mentions) {
    frame <- as.data.frame(frame)
    whose <- paste0(tools::toTitleCase(owner), "'s data frame")
    if (nrow(frame) == 0) {
        fail(whose, " has no rows", kind = "data")
    }
    is_key <- seq_along(frame) %in% key_columns(frame, options, owner)
    for (name in names(frame)[is_key]) {
        if (is.double(frame[[name]]) && any(abs(unclass(frame[[name]])) >= 2^53, na.rm = TRUE)) {
            fail(whose, ": the IDs in `", name, "` are too long for numbers; read them again as text", kind = "data")
        }
    }
    said <- folded(gsub("\\", "", paste(mentions, collapse = " "), fixed = TRUE))
    is_said <- vapply(folded(gsub("\\", "", names(frame), fixed = TRUE)), grepl, NA, said, fixed = TRUE)
    is_sent <- vapply(frame, is_plain, NA) & (length(mentions) == 0 | !any(is_key) | is_key | is_said)
    columns <- lapply(frame, unlabelled)
    columns[!is_sent] <- list(NULL)

    # In a horizontal job, the owners' columns of one name are one column.
    readers <- if (is_horizontal(options)) owners else owner
    declared <- function(flag, is_kind) {
        outer(paste0(flag, "=", readers, ":"), names(columns)[vapply(columns, is_kind, NA) & !is_key], paste0)
    }
    lines_of <- function(rows) {
        if (length(rows) == 0) {
            return(paste(quoted(utf8(names(columns))), collapse = ","))
        }
        cells <- Map(function(column, is_key) csv_cells(column, rows, is_key), columns, is_key)
        do.call(paste, c(unname(cells), sep = ","))
    }
    rows <- seq_len(nrow(frame))
    chunks <- split(rows, (rows - 1L) %/% as.integer(max(1000, cells_at_a_time %/% max(1, length(columns)))))
    list(
        connection = nameless_file(c(list(integer()), chunks), lines_of),
        arguments = c(
            paste0("--frame=", owner, ":"), declared("--frame-categorical", is_text), declared("--numeric", is_time)
        )
    )
}

csv_cells <- function(column, rows, is_key) {
    if (is.null(column)) {
        return(character(length(rows)))
    }
    texts <- cell_texts(column[rows], is_key)
    ifelse(is.na(texts), if (is_key) "" else gap, if (is_text(column)) quoted(texts) else texts)
}

quoted <- function(texts) {
    paste0("\"", gsub("\"", "\"\"", texts, fixed = TRUE), "\"")
}
