# Keeps beliefs/latest.wvo the posterior of all of data/*.csv, joined in the order of their names.
# sync sees for itself whether a file has been added, corrected or removed, or the program edited,
# so it runs every time. If nothing has changed it writes nothing, and summary.txt stays as it is.
#
#   python3 ../split_wells.py data 2025-01 2025-02 2025-03
#   make

MODEL ?= ../wells.stan
FLAGS ?=

months := $(sort $(wildcard data/*.csv))
$(if $(months),,$(error there are no data/*.csv; see the top of the Makefile))

summary.txt: beliefs/latest.wvo/belief.yaml
	stanwvo show $(<D) > $@

beliefs/latest.wvo/belief.yaml: always
	@mkdir -p beliefs
	stanwvo sync $(MODEL) $(months) -o $(@D) $(FLAGS)

.PHONY: always
.DELETE_ON_ERROR:
