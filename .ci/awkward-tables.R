# Writes seeded tables with the things that go wrong in real ones, mixed and spread over both
# owners, each with the options that `fit` needs and with glm's answer.
# Usage: Rscript awkward-tables.R OUT_DIR COUNT
arguments <- commandArgs(trailingOnly = TRUE)
script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "glm-oracle.R"))

categories <- function(rows, count) sample(letters[seq_len(count)], rows, TRUE, runif(count, 0.15, 1))
measurement <- function(rows) round(rnorm(rows, runif(1, -50, 200), runif(1, 1, 30)), 2)
some_of <- function(rows, count) rows[sample.int(length(rows), min(count, length(rows)))]
of_one_class <- function(y, count) some_of(which(y == sample(0:1, 1)), count)

# Each makes some columns from the labels. `written` has the cells that a file spells otherwise.
kinds <- list(
  measurement = function(y) list(x = measurement(length(y)) + 5 * y),
  amount = function(y) list(x = round(rlnorm(length(y), 8 + 0.3 * y, runif(1, 0.3, 1.2)))),
  count = function(y) list(x = rpois(length(y), runif(1, 0.2, 3) * (1 + 0.3 * y))),
  category = function(y) list(x = categories(length(y), sample(2:7, 1))),
  constant = function(y) list(x = rep(7, length(y))),
  all_dummies = function(y) {
    cells <- categories(length(y), sample(2:5, 1))
    sapply(sort(unique(cells)), function(level) 1 * (cells == level), simplify = FALSE)
  },
  copy = function(y) {
    x <- measurement(length(y))
    list(x = x, again = round(sample(c(1, -2, 1.8), 1) * x + sample(c(0, 32), 1), 4))
  },
  total = function(y) {
    parts <- list(a = rpois(length(y), 20), b = rpois(length(y), 3 + y))
    c(parts, list(total = parts$a + parts$b))
  },
  shared_category = function(y) {
    lacks <- runif(length(y)) < runif(1, 0.1, 0.5)
    service <- function(name) ifelse(lacks, "no_service", categories(length(y), 2))
    sapply(c("a", "b", "c"), service, simplify = FALSE)
  },
  year_and_square = function(y) {
    year <- 2021 - rbinom(length(y), sample(c(3, 6, 30), 1), 0.45 + 0.1 * y)
    list(year = year, square = year^2)
  },
  one_class_category = function(y) {
    list(x = replace(categories(length(y), 3), of_one_class(y, sample(1:12, 1)), "thin"))
  },
  separating_amount = function(y) {
    rows <- of_one_class(y, sample(3:30, 1))
    amounts <- if (runif(1) < 0.5) sample(90, length(rows), TRUE) else round(rlnorm(length(rows), 6, 1))
    list(x = replace(numeric(length(y)), rows, amounts))
  },
  # The two agree on rows of both classes, so only their difference separates.
  counts_that_separate_together = function(y) {
    both <- replace(numeric(length(y)), c(some_of(which(y == 0), 3), some_of(which(y == 1), 3)), sample(3, 6, TRUE))
    list(a = both + (seq_along(y) %in% of_one_class(y, sample(3, 1))), b = both)
  },
  rare_count = function(y) list(x = replace(numeric(length(y)), sample(length(y), 4), sample(3, 4, TRUE))),
  gaps = function(y) list(x = replace(measurement(length(y)), runif(length(y)) < 0.05 + 0.1 * y, NA)),
  rare_flag_with_gaps = function(y) {
    flags <- replace(numeric(length(y)), sample(length(y), sample(2:20, 1)), NA)
    list(x = replace(flags, of_one_class(y, sample(2:8, 1)), 1))
  },
  gap_code = function(y) list(x = replace(measurement(length(y)), sample(length(y), 8), NA)),
  detection_limit = function(y) {
    x <- round(rlnorm(length(y), 1.6 + 0.2 * y, 0.8), 1)
    list(x = ifelse(x < 5, 2.5, x))
  }
)

# A column as its file has it, and the options by which it is read rightly.
as_written <- function(name, cells) {
  text <- if (is.character(cells)) cells else sprintf("%.15g", cells)
  if (startsWith(name, "gap_code")) {
    list(text = replace(text, is.na(cells), "-999"), options = sprintf("--missing=%s=-999", name))
  } else if (startsWith(name, "detection_limit")) {
    list(text = replace(text, cells == 2.5, "<5"), options = sprintf("--recode=%s:<5=2.5", name))
  } else {
    list(text = text, options = NULL)
  }
}

# The table as `--gaps fill` or `--gaps flag` has it.
filled <- function(table, is_flagged) {
  with_marker <- function(name, cells) {
    gaps <- is.na(cells)
    if (!any(gaps)) {
      return(setNames(list(cells), name))
    }
    both <- list(replace(cells, gaps, mean(cells[!gaps])), 1 * gaps)
    setNames(both, paste0(name, c("", "=(missing)")))[c(TRUE, is_flagged)]
  }
  data.frame(do.call(c, unname(Map(with_marker, names(table), table))), check.names = FALSE)
}

write_owner <- function(file, written, names, rows) {
  table <- data.frame(c(list(id = sprintf("p%d", seq_len(rows))), lapply(written[names], `[[`, "text")))
  # R writes its row names as a first column with no header.
  has_index <- runif(1) < 0.3
  write.csv(table[sample(rows), ], file, row.names = has_index, quote = FALSE)
}

write_case <- function(seed, folder) {
  set.seed(seed)
  rows <- sample(150:500, 1)
  y <- rbinom(rows, 1, runif(1, 0.2, 0.6))
  chosen <- c("measurement", sample(names(kinds), sample(2:6, 1), TRUE))
  made <- lapply(chosen, function(kind) kinds[[kind]](y))
  columns <- unlist(setNames(made, paste0(chosen, seq_along(chosen))), recursive = FALSE)
  table <- data.frame(columns)[sample(length(columns))]
  alices <- names(table)[seq_len(sample(ncol(table) - 1, 1))]
  bobs <- setdiff(names(table), alices)

  weights <- switch(sample(3, 1, prob = c(0.7, 0.2, 0.1)), NULL, sample(9, rows, TRUE), round(runif(rows, 0.3, 4), 2))
  others <- Filter(Negate(is.null), list(y = y, n = weights))
  at_alice <- runif(length(others)) < 0.6
  all <- c(table, others)
  written <- Map(as_written, names(all), all)
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  write_owner(file.path(folder, "a.csv"), written, c(alices, names(others)[at_alice]), rows)
  write_owner(file.path(folder, "b.csv"), written, c(bobs, names(others)[!at_alice]), rows)

  gaps <- sample(c("drop", "fill", "flag"), 1)
  if (gaps != "drop") table <- filled(table, gaps == "flag")
  whole <- complete.cases(table)
  answer <- glm_answer(table[whole, ], y[whole], if (is.null(weights)) rep(1, sum(whole)) else weights[whole])
  join <- sample(c("open", "hidden"), 1)
  options <- c(paste0(c("--gaps=", "--join="), c(gaps, join)), "--pool-below=1", if (!is.null(weights)) "--weights=n")
  options <- paste(c(options, unlist(lapply(written, `[[`, "options"))), collapse = " ")
  jsonlite::write_json(
    c(list(options = options), answer), file.path(folder, "expected.json"),
    auto_unbox = TRUE, digits = I(17), na = "null"
  )
}

for (seed in seq_len(as.integer(arguments[2]))) {
  folder <- file.path(arguments[1], sprintf("%04d", seed))
  tryCatch(write_case(seed, folder), unproven = function(why) {
    message("Table ", seed, " is left out: ", conditionMessage(why))
    unlink(folder, recursive = TRUE)
  })
}
