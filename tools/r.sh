#!/bin/sh
# Checks the R package: `lint` runs lintr, and `test` runs R CMD check, which runs testthat. The tests
# use bin/stanwvo. `make lint` and `make test-r` run this, and leave their files in bin/r.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
work=$root/bin/r
rm -rf "$work"
mkdir -p "$work/library" "$work/repository/src/contrib"
cd "$work"
export LC_ALL=C.UTF-8

case ${1:-} in
lint)
	# lintr looks up the package's own functions in the installed package.
	R CMD INSTALL --no-docs --no-byte-compile --library=library "$root/r" >log 2>&1 || { cat log; exit 1; }
	R_LIBS=$work/library Rscript -e 'library(testthat); setwd(commandArgs(TRUE)); options(lintr.linter_file = normalizePath("r/.lintr"))' \
		-e 'found <- c(lintr::lint_package("r"), lintr::lint_dir("experiments/brms")); invisible(lapply(found, print))' \
		-e 'quit(status = length(found) > 0)' "$root"
	;;
test)
	# An empty repository keeps the check from asking CRAN about circular dependencies.
	: >repository/src/contrib/PACKAGES
	echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile
	R CMD build "$root/r" >log 2>&1 || { cat log; exit 1; }
	R_PROFILE_USER=$work/profile STANWVO_EXECUTABLE=$root/bin/stanwvo _R_CHECK_TESTS_NLINES_=0 R CMD check --no-manual stanwvo_*.tar.gz
	grep '^\[ FAIL' stanwvo.Rcheck/tests/testthat.Rout
	grep -qx 'Status: OK' stanwvo.Rcheck/00check.log # a note or a warning fails too
	# The README's example, with what install.R installs, and without CmdStan to compile it.
	mkdir installed
	awk '/^```/ { inside = $0 == "```r"; next } inside' "$root/README.md" >readme.R
	(cd "$root" && env -u CMDSTAN R_LIBS="$work/installed" Rscript -e 'source("r/install.R")') >log 2>&1 || { cat log; exit 1; }
	test -x installed/stanwvo/bin/stanwvo
	env -u CMDSTAN -u STANWVO_EXECUTABLE R_LIBS="$work/installed" Rscript readme.R >log 2>&1 || { cat log; exit 1; }
	grep -q 'Number of observations: 118' log
	# The newest brms writes other programs and data. These tests meet most of the differences.
	newest=${STANWVO_TOOLS:?run this through make}/conda-r/bin
	if [ ! -e "$STANWVO_TOOLS/stamps/brms" ]; then
		echo "the newest brms is not installed" >&2
		[ -z "${CI:-}" ]
		exit
	fi
	"$newest/R" CMD INSTALL --no-docs --library=library stanwvo_*.tar.gz >log 2>&1 || { cat log; exit 1; }
	cd stanwvo.Rcheck/tests
	R_LIBS=$work/library STANWVO_EXECUTABLE=$root/bin/stanwvo "$newest/Rscript" -e 'library(stanwvo)' \
		-e 'testthat::test_check("stanwvo", filter = "design|follow|responses|sync")'
	;;
*)
	echo "usage: $0 lint|test" >&2
	exit 2
	;;
esac
