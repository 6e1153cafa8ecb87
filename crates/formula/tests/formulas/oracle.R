# Prints what R makes of each formula and condition: its terms, its columns' names, and its model
# matrix on the table and on new rows. Each is a line of fields between tabs.
# Usage: Rscript oracle.R FOLDER, where the folder holds old.csv, new.csv and cases.tsv.
library(splines)
folder <- commandArgs(trailingOnly = TRUE)[1]

read_table <- function(name) {
  table <- read.csv(file.path(folder, name), check.names = FALSE)
  # The order of an English locale, whichever this one is.
  as_factor <- function(cells) {
    names <- unique(cells)
    factor(cells, names[order(tolower(names))])
  }
  is_text <- vapply(table, is.character, logical(1))
  table[is_text] <- lapply(table[is_text], as_factor)
  table
}

print_line <- function(fields) cat(paste(fields, collapse = "\t"), "\n", sep = "")

# Each row has its place from 0, its offset, and its columns without the intercept.
print_rows <- function(frame, matrix) {
  offset <- if (is.null(model.offset(frame))) numeric(nrow(frame)) else model.offset(frame)
  rows <- cbind(as.numeric(rownames(frame)) - 1, offset, matrix[, -1, drop = FALSE])
  print_line(sprintf("%.17g", t(rows[complete.cases(rows), , drop = FALSE])))
}

print_case <- function(formula, condition, old, new) {
  # As glm calls it.
  frame <- eval(bquote(
    model.frame(.(str2lang(formula)), .(old), subset = .(str2lang(condition)), drop.unused.levels = TRUE)
  ))
  model <- terms(frame)
  # R refuses a variable of one category even where it is in no term.
  in_terms <- if (length(attr(model, "factors"))) rowSums(attr(model, "factors")) > 0 else logical(ncol(frame))
  unused <- which(!in_terms & vapply(frame, is.factor, logical(1)))
  frame[unused] <- lapply(frame[unused], as.numeric)
  matrix <- model.matrix(model, frame)
  print_line(attr(model, "term.labels"))
  print_line(colnames(matrix)[-1])
  print_rows(frame, matrix)

  # As predict does, which has no score for a category that the fit did not see.
  scored <- model.frame(model, new, na.action = na.pass)
  levels <- .getXlevels(model, frame)
  for (name in names(levels)) scored[[name]] <- factor(scored[[name]], levels[[name]])
  print_rows(scored, model.matrix(model, scored))
}

old <- read_table("old.csv")
new <- read_table("new.csv")
for (case in strsplit(readLines(file.path(folder, "cases.tsv")), "\t")) print_case(case[1], case[2], old, new)
