# `eva_study`: all the tables of a plan.

eva_study <- function(plan, alice = NULL, bob = NULL, id = NULL, ..., nodes = NULL, state = NULL) {
    if (!is.character(plan) || length(plan) != 1 || !file.exists(plan)) {
        fail("`plan` must be the path of a plan's file")
    }
    tables <- Filter(Negate(is.null), list(alice = alice, bob = bob))
    options <- list(id = id, ...)
    check_level_order(paste(utf8(readLines(plan, warn = FALSE)), collapse = "\n"), Filter(is.data.frame, tables))
    done <- run_job("study", settle_nodes(nodes, state), tables, options, c("--", path.expand(plan)))
    answer <- done$answer
    found <- lapply(answer$tables, function(table) as_frame(table$rows, unlist(table$columns)))
    names(found) <- vapply(answer$tables, `[[`, "", "name")
    fitted <- Filter(function(model) is.null(model[["problem"]]), answer$models)
    fits <- lapply(fitted, function(model) {
        keys <- names(model$terms[[1]])
        model$terms <- as_frame(lapply(model$terms, `[`, keys), keys)
        fit <- new_fit(utils::modifyList(model, list(job = answer$job, model = model$name)),
                       stats::as.formula(model$formula))
        fit$nodes <- if (isTRUE(model$stored)) done$nodes
        fit$pairing <- options[intersect(names(options), pairing_keys)]
        fit
    })
    names(fits) <- vapply(fitted, `[[`, "", "name")
    answer[c("tables", "html", "scores")] <- NULL
    structure(c(found, list(fits = fits, json = answer)), class = "eva_study")
}

print.eva_study <- function(x, ...) {
    writeLines(x$json$text)
    invisible(x)
}

# What is null, because it is withheld or does not apply, is NA.
as_frame <- function(rows, names) {
    column <- function(place) unlist(lapply(rows, function(row) row[[place]] %||% NA)) %||% logical()
    data.frame(stats::setNames(lapply(seq_along(names), column), names), check.names = FALSE)
}

# A plan must mean here what it will mean to the owners, whose files have no factors.
check_level_order <- function(plan, frames) {
    factors <- Filter(is.factor, do.call(c, unname(lapply(frames, as.list))))
    for (name in unique(names(factors))) {
        levels <- levels_of(factors[name])
        is_said <- function(before) grepl(sprintf("(?i)%s\\Q%s\\E(?![\\w.])", before, name), plan, perl = TRUE)
        if (all(!is_alphabetical(levels), is_said("(?<![\\w.])"), !is_said("(factor|relevel)\\(`?"))) {
            caution("a plan sorts categories alphabetically, so the order of `", name, "`'s levels is lost: write ",
                    "relevel(", code_of(as.name(name)), ", '", levels[1], "') or factor(..., levels = ) in the plan")
        }
    }
}
