library(testthat)
library(stanwvo)

test_check("stanwvo")
