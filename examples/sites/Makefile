# Fits each of data/*.csv apart, and merges the results into beliefs/all.wvo.
#
#   python3 ../split_wells.py data east north south west
#   make -j
#   stanwvo show beliefs/all.wvo

MODEL ?= ../wells.stan
FLAGS ?=

sites := $(sort $(patsubst data/%.csv,beliefs/site-%.wvo,$(wildcard data/*.csv)))
$(if $(word 2,$(sites)),,$(error there are not two data/*.csv; see the top of the Makefile))
first := $(firstword $(sites))

# It depends on the directory too, which changes when a site is removed.
beliefs/all.wvo/belief.yaml: $(sites:%=%/belief.yaml) data
	stanwvo merge $(sites) -o $(@D)

$(first)/belief.yaml: $(first:beliefs/site-%.wvo=data/%.csv) $(MODEL)
	stanwvo fit $(MODEL) $< -o $(@D) $(FLAGS)

# The other sites read their tables as the first one does, so that columns and dates mean the
# same everywhere.
beliefs/site-%.wvo/belief.yaml: data/%.csv $(first)/belief.yaml
	stanwvo fit $(MODEL) $< -o $(@D) --like $(first) $(FLAGS)
