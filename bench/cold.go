package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/cmdstan"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// plainCmdStan builds the program $2 with the CmdStan in $1, and runs four chains on the data $3.
const plainCmdStan = `set -e; make -C "$1" "$2"
for id in 1 2 3 4; do "$2" sample data file="$3" id=$id random seed=1 output file="$2-$id.csv" & done; wait`

// cold gives CmdStan a program that it has never built.
func (b *bench) cold() error {
	const wells = "examples/wells.stan"
	installation, err := cmdstan.Find()
	if err != nil {
		return err
	}
	file, all, err := oracle.Load(wells, "testdata/data/wells.json")
	if err != nil {
		return err
	}
	base, first, second, dir := b.path("cold"), b.path("cold1.json"), b.path("cold2.json"), b.path("cold.wvo")
	unseen := strings.ReplaceAll(file.Src, "alpha", fmt.Sprint("alpha", time.Now().Unix()))
	order := seeded(1).Perm(int(all["N"].Vals[0]))
	err = errors.Join(os.WriteFile(base+".stan", []byte(unseen), 0o644),
		oracle.WriteData(first, oracle.Pick(all, "N", order[300:])), oracle.WriteData(second, oracle.Pick(all, "N", order[:300])))
	if err != nil {
		return err
	}
	plain := command{"sh", "-c", plainCmdStan, "sh", installation.Dir, base, first}
	costs, err := b.inTurn(1, plain, b.onCmdStan().fit(base+".stan", first, dir), plain, b.onCmdStan().update(dir, second, dir))
	if err != nil {
		return err
	}
	on, ratio := fmt.Sprintf(" on CmdStan %s", installation.Version), costs[1].cpu/costs[0].cpu
	b.report.add(comparison{"A first `fit` of wells" + on + ", with its build", "Plain CmdStan, with its build", costs[1], costs[0],
		figure(ratio) + " times the CPU", "1.5 or less", ratio <= 1.5})
	b.report.add(faster("`update` with 300 rows"+on, "Plain CmdStan, already built", costs[3], costs[2], 1))
	return nil
}
