# `eva_scorecard`: a fit's points, which the client works out.

eva_scorecard <- function(fit, base_points = 600, base_odds = 20, pdo = 20, event_is_good = FALSE) {
    if (!inherits(fit, "eva_glm")) {
        fail("`fit` must be a result of eva_glm")
    }
    needed <- fit$json[intersect(names(fit$json), c("terms", "references", "null_log_likelihood"))]
    text <- jsonlite::toJSON(needed, auto_unbox = TRUE, digits = I(17), na = "null", null = "null")
    connection <- nameless_file(list(text), utf8)
    on.exit(close(connection))
    scaling <- list(base_points = base_points, base_odds = base_odds, pdo = pdo, event_is_good = event_is_good)
    card <- run_client("scorecard", c(option_arguments(scaling), "/dev/fd/3"), list(connection))$lines
    variables <- lapply(card$characteristic, function(sent) fit$variables[[sent]])
    card$attribute <- mapply(shown_level, card$attribute, variables, USE.NAMES = FALSE)
    card$characteristic <- mapply(function(own, sent) own$shown %||% sent, variables, card$characteristic)
    card
}
