# make                    every study; the table and the figures go to out/$(ENGINE)/
# make STUDIES=rats       only these studies; the table keeps the latest rows of the others
# make STUDIES=drift      a trial: drift, calibration, thousand, series or multilevel
# make STUDIES="corpus D" the copy of posteriordb in D
# make ENGINE=cmdstan     on the installed CmdStan
# make SEED=2             with other random numbers
# make docs               copies the table and some figures of the latest run to ../docs/

ENGINE ?= embedded
SEED ?= 1
OUT ?= out/$(ENGINE)

export CGO_ENABLED := 0

.PHONY: run docs clean

run:
	$(MAKE) -C .. build
	go run . -stanwvo ../bin/stanwvo -engine $(ENGINE) -seed $(SEED) -out $(OUT) $(STUDIES)

shown := wells/sorted schools/posteriors schools/effects rats/effects rats/sizes calibration/total
page := ../docs/experiments.md

docs:
	mkdir -p ../docs/figures
	$(foreach f,$(shown),$(if $(wildcard $(OUT)/$(f).svg),cp $(OUT)/$(f).svg ../docs/figures/$(subst /,-,$(f)).svg &&)) true
	{ sed '/<!-- table -->/q' $(page); cat $(OUT)/table.md; echo; sed -n '/<!-- end of table -->/,$$p' $(page); } >$(OUT)/page.md
	mv $(OUT)/page.md $(page)

clean:
	rm -rf out
