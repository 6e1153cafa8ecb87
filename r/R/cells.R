# The text of a value. Cells and options share it, so that `positive = TRUE` finds the cells that are.

utf8 <- function(text) {
    is_unmarked <- Encoding(text) == "unknown" & validUTF8(text)
    if (any(is_unmarked)) {
        Encoding(text[is_unmarked]) <- "UTF-8"
    }
    enc2utf8(text)
}

# As the client compares names and categories.
folded <- function(text) {
    tolower(gsub("\\s+", " ", trimws(utf8(text))))
}

is_time <- function(column) {
    inherits(column, c("Date", "POSIXt", "difftime"))
}

# A column of haven's as `glm` takes it: its values, with SPSS's declared gaps as NA.
unlabelled <- function(column) {
    if (!inherits(column, "haven_labelled")) {
        return(column)
    }
    values <- as.vector(unclass(column))
    values[values %in% attr(column, "na_values")] <- NA
    range <- attr(column, "na_range")
    if (!is.null(range)) {
        values[which(values >= range[1] & values <= range[2])] <- NA
    }
    values
}

# NA stays NA. A time is a number, as it is to `glm`, unless it tells who a row is.
cell_texts <- function(column, is_key = FALSE) {
    column <- unlabelled(column)
    texts <- if (is_key && is_time(column)) {
        sub(" 00:00:00$", "", format(as.POSIXct(column), "%Y-%m-%d %H:%M:%S", tz = "UTC"))
    } else if (is.factor(column) || is.character(column) || inherits(column, "integer64")) {
        utf8(as.character(column))
    } else {
        number_texts(as.numeric(column))
    }
    texts[is.na(column)] <- NA
    texts
}

# Each reads back as the same number.
number_texts <- function(numbers) {
    texts <- sprintf("%.15g", numbers)
    inexact <- which(suppressWarnings(as.numeric(texts)) != numbers | abs(numbers) >= 1e15)
    texts[inexact] <- sprintf("%.17g", numbers[inexact])
    texts
}
