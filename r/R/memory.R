# Files that never reach a disk.

memory_folder <- function() {
    folder <- tempfile("evas2plor-", "/dev/shm")
    if (!dir.create(folder, showWarnings = FALSE, mode = "0700")) {
        fail("data frames and models stay in memory, which needs a /dev/shm that can be written to", kind = "storage")
    }
    folder
}

# A connection to a file with these `chunks` of lines. It loses its name before it has any content, so the system frees
# it with the last process that holds it, however that ends.
nameless_file <- function(chunks, lines_of) {
    folder <- memory_folder()
    on.exit(unlink(folder, recursive = TRUE))
    writer <- file(file.path(folder, "frame"), "wb")
    on.exit(suppressWarnings(close(writer)), add = TRUE)
    reader <- processx::conn_create_file(file.path(folder, "frame"), read = TRUE)
    unlink(folder, recursive = TRUE)
    size <- 0
    for (chunk in chunks) {
        lines <- lines_of(chunk)
        try(writeLines(lines, writer, useBytes = TRUE), silent = TRUE)
        size <- size + sum(nchar(lines, "bytes") + 1)
    }
    flush(writer)
    if (file.size(paste0("/proc/self/fd/", processx::conn_get_fileno(reader))) != size) {
        close(reader)
        fail("/dev/shm has no room for the data frame: make it larger, or give a file's path", kind = "storage")
    }
    reader
}

# Calls `work` with a folder that holds `files`, and returns its `result` and the `files` after it. A model's shares
# have the columns' means and the categories' names, so another process removes the folder if R is killed.
in_passing_folder <- function(files, work) {
    folder <- memory_folder()
    on.exit(unlink(folder, recursive = TRUE))
    script <- "trap '' HUP INT TERM; read -r _; command -p sleep 2; command -p rm -rf -- \"$1\""
    cleaner <- processx::process$new("/bin/sh", c("-c", script, "sh", folder), stdin = "|", cleanup = FALSE)
    on.exit(cleaner$kill(), add = TRUE)
    for (name in names(files)) {
        dir.create(dirname(file.path(folder, name)), showWarnings = FALSE, recursive = TRUE)
        writeBin(files[[name]], file.path(folder, name))
    }
    result <- work(folder)
    content <- function(name) readBin(file.path(folder, name), "raw", file.size(file.path(folder, name)))
    list(result = result, files = sapply(list.files(folder, recursive = TRUE), content, simplify = FALSE))
}
