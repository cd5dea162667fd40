# Absorbs data/*.csv in the order of their names, and links beliefs/latest.wvo to the result.
# Each month has a belief of its own, so a file that is added, corrected or removed redoes only
# the months from there on.
#
#   python3 ../split_wells.py data 2025-01 2025-02 2025-03
#   make
#   stanwvo show beliefs/latest.wvo

MODEL ?= ../wells.stan
# Flags for the first fit. The updates inherit its settings.
FLAGS ?=

months := $(sort $(basename $(notdir $(wildcard data/*.csv))))
$(if $(months),,$(error there are no data/*.csv; see the top of the Makefile))
belief = beliefs/$(1).wvo

.PHONY: all
all: $(call belief,$(lastword $(months)))/belief.yaml
	@ln -sfn $(lastword $(months)).wvo beliefs/latest.wvo

# The rules for the month $(1), which follows the month $(2). The stamp records that it does.
define month
beliefs/.$(1).follows-$(2):
	@mkdir -p beliefs && rm -f beliefs/.$(1).follows-* && touch $$@

ifeq ($(2),)
$(call belief,$(1))/belief.yaml: data/$(1).csv beliefs/.$(1).follows- $(MODEL)
	stanwvo fit $(MODEL) $$< -o $$(@D) $(FLAGS)
else
$(call belief,$(1))/belief.yaml: data/$(1).csv beliefs/.$(1).follows-$(2) $(call belief,$(2))/belief.yaml
	stanwvo update $(call belief,$(2)) $$< -o $$(@D)
endif
endef

previous :=
$(foreach m,$(months),$(eval $(call month,$(m),$(previous)))$(eval previous := $(m)))
