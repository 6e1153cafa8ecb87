# Scoring rows, and putting the scores back beside them.

# What `run_client` puts between the parts of an ID.
id_separator <- "\x1f"

predict.eva_glm <- function(object, alice, bob, type = c("link", "response"), ...) {
    type <- match.arg(type)
    if (missing(alice) || missing(bob)) {
        fail("a fit keeps no rows: give `alice` and `bob` the rows to score, in place of `newdata`")
    }
    check_stored(object)
    tables <- list(alice = alice, bob = bob)
    options <- utils::modifyList(c(object$pairing, out = "/dev/null"), list(...))
    options$model <- object$json[["model"]]
    done <- run_job("predict", object$nodes, tables, options, mentions = object$json[["formula"]])
    scores <- beside_rows(done$answer, tables, options)
    if (type == "link") stats::qlogis(scores) else scores
}

# A result shows one model's estimates, and must not score with another's.
check_stored <- function(fit) {
    name <- fit$json[["model"]]
    if (is.null(fit$nodes)) {
        fail("the owners have not stored this model", kind = "model")
    }
    stored <- on_nodes(fit$nodes, function(access) run_client("models", c(access, "show", "--", name)))$answer
    if (!identical(stored[["job"]] %||% fit$json[["job"]], fit$json[["job"]])) {
        fail("model `", name, "` has been replaced since this fit", kind = "model")
    }
}

# One score for each row of Alice's frame, or else of Bob's, or of both if their rows are stacked.
beside_rows <- function(answer, tables, options) {
    scores <- as.numeric(answer$scores$probabilities)
    ids <- as.character(answer$scores$ids)
    frames <- Filter(is.data.frame, if (is.null(options[["link"]])) tables else tables["alice"])
    frames <- if (!is_horizontal(options)) utils::head(frames, 1) else if (length(frames) == 2) frames
    if (length(ids) == 0) {
        return(scores)
    }
    own_ids <- function(frame, owner) {
        parts <- lapply(as.list(frame)[named_columns(frame, options, "id", owner)], cell_texts, is_key = TRUE)
        do.call(paste, c(lapply(unname(parts), trimws), sep = id_separator))
    }
    rows <- unlist(Map(own_ids, frames, names(frames)), use.names = FALSE) %||% ids
    if (!identical(rows, ids)) {
        if (anyDuplicated(rows) || !all(ids %in% rows)) {
            fail("the scores cannot be put beside their rows: give each row a plain ID of its own", kind = "data")
        }
        scores <- scores[match(rows, ids)]
    }
    stats::setNames(scores, gsub(id_separator, ":", rows, fixed = TRUE))
}
