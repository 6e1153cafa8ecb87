library(testthat)
library(evas2plor)

test_check("evas2plor")
