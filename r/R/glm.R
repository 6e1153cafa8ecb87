# `eva_glm`: the fit.

# The options of a fit that say how new rows are paired too.
pairing_keys <- c("id", "link", "partition", "by_position")

eva_glm <- function(formula, alice, bob, id = NULL, ..., subset = NULL, nodes = NULL, state = NULL) {
    formula <- if (is.character(formula)) stats::as.formula(formula) else formula
    if (!inherits(formula, "formula") || length(formula) != 3) {
        fail("`formula` must have an outcome and terms, as in y ~ age + sex")
    }
    tables <- list(alice = alice, bob = bob)
    nodes <- settle_nodes(nodes, state)
    options <- list(id = id, ...)
    condition <- substitute(subset)
    if (!is.null(condition)) {
        options$where <- if (is.character(condition)) condition else code_of(spelled_out(condition))
    }
    if (is.null(options[["positive"]]) && is.null(options[["negative"]])) {
        options$positive <- positive_class(formula, tables)
    }
    if (!is.null(nodes$config)) {
        options$model <- options[["model"]] %||% basename(tempfile(format(Sys.time(), "r-%Y%m%d-%H%M%S-")))
    }
    sent <- translate(formula, tables, options)
    done <- run_job("fit", nodes, tables, c(options, formula = sent$text), mentions = sent$text)
    fit <- new_fit(done$answer, formula, sent$variables)
    fit$nodes <- done$nodes
    fit$pairing <- options[intersect(names(options), pairing_keys)]
    fit
}

# It holds no row, so the formula loses its environment, which `saveRDS` would write with all the frames in it.
new_fit <- function(answer, formula, variables = list()) {
    environment(formula) <- globalenv()
    answer[c("html", "scores")] <- NULL
    table <- term_table(answer[["terms"]], variables)
    structure(list(formula = formula, variables = variables, table = table, json = answer), class = "eva_glm")
}

# As broom names its columns.
term_table <- function(terms, variables = list()) {
    if (NROW(terms) == 0) {
        return(NULL)
    }
    data.frame(
        term = unlist(Map(glm_name, terms$name, terms$column, list(variables)), use.names = FALSE),
        estimate = as.numeric(terms$value), std.error = as.numeric(terms$std_error),
        statistic = as.numeric(terms$z), p.value = as.numeric(terms$p_value),
        party = terms$party, status = terms$status
    )
}
