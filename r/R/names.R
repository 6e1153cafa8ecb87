# From the client's names of terms to `glm`'s: `sex=M:log(cost)` is `sexM:log(cost)`.

# `term` is the formula's term that the coefficient belongs to.
glm_name <- function(name, term, variables) {
    if (is.na(term)) {
        return("(Intercept)")
    }
    sent <- variables_in(term)
    pieces <- character()
    for (place in seq_along(sent)) {
        name <- substring(name, nchar(sent[place]) + 1)
        end <- if (place < length(sent)) regexpr(paste0(":", sent[place + 1]), name, fixed = TRUE) else nchar(name) + 1
        variable <- variables[[sent[place]]]
        level <- sub("^=", "", substring(name, 1, end - 1))
        pieces[place] <- paste0(variable$shown %||% sent[place], shown_level(level, variable))
        name <- substring(name, end + 1)
    }
    paste(pieces, collapse = ":")
}

shown_level <- function(level, variable) {
    c(variable$shown_levels, level)[match(level, c(variable$sent_levels, level))]
}

# Splits a term at the colons that are outside brackets and quotes.
variables_in <- function(term) {
    quoted <- "\"(?:\\\\.|[^\"\\\\])*\"|'(?:\\\\.|[^'\\\\])*'|`(?:\\\\.|[^`\\\\])*`"
    variable <- sprintf("(?s)(?:%s|(\\((?:%s|[^()]|(?1))*+\\))|::|[^:])+", quoted, quoted)
    regmatches(term, gregexpr(variable, term, perl = TRUE))[[1]]
}
