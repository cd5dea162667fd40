# The environment of the tools that `make tools` installs. Other Makefiles include this file.

ifeq ($(shell uname -s),Darwin)
user_cache := $(HOME)/Library/Caches
else
user_cache := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)
endif

# CmdStan cannot be built under a path with spaces.
STANWVO_TOOLS ?= $(user_cache)/stanwvo-tools
override STANWVO_TOOLS := $(abspath $(STANWVO_TOOLS))

export STANWVO_TOOLS
export STANWVO_CACHE := $(STANWVO_TOOLS)/cache
export STANWVO_TEST_LATEST ?= $(STANWVO_TOOLS)/conda-cmdstan/bin/cmdstan
export STANWVO_TEST_OLDEST ?= $(STANWVO_TOOLS)/conda-oldest/bin/cmdstan
export PATH := $(STANWVO_TOOLS)/venv/bin:$(STANWVO_TOOLS)/bin:$(PATH)
