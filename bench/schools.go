package main

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// schools drops all the schools of the attainment study but the last, and then adds that one as a
// user of plain Stan would: by sampling the weighted program.
func (b *bench) schools() error {
	const program, whole = "examples/attainment.stan", "testdata/data/attainment.json"
	_, data, err := oracle.Load(program, whole)
	if err != nil {
		return err
	}
	count := int(data["K"].Vals[0])
	earlier, dir := b.path("earlier.json"), b.path("schools.wvo")
	if err := oracle.WriteData(earlier, someSchools(data, 1, count-1)); err != nil {
		return err
	}
	if _, err := b.measure(b.fit(program, earlier, dir, "--groups", "beta,variance")); err != nil {
		return err
	}
	dropped, err := belief.Read(dir)
	if err != nil {
		return err
	}
	weighted, next := filepath.Join(dir, "model.stan"), b.path("next.json")
	maps.Copy(dropped.Data, someSchools(data, count, count))
	if err := oracle.WriteData(next, dropped.Data); err != nil {
		return err
	}
	if _, err := b.inTurn(1, b.build(weighted, next), b.build(program, whole)); err != nil {
		return err
	}
	costs, err := b.inTurn(1, b.sample(weighted, next, b.path("few")), b.sample(program, whole, b.path("all")))
	if err != nil {
		return err
	}
	few, err := countParameters(weighted, b.path("few"))
	if err != nil {
		return err
	}
	all, err := countParameters(program, b.path("all"))
	if err == nil {
		b.report.add(faster("Sampling the weighted program with one more school", fmt.Sprintf("Sampling all %d schools", count), costs[0], costs[1], 8).
			and(fmt.Sprintf("%d parameters against %d", few, all), "15 parameters", few == 15))
	}
	return err
}

// someSchools returns the pupils of the schools from first to last, which it numbers from 1.
func someSchools(data standata.Data, first, last int) standata.Data {
	var pupils []int
	school := standata.Value{Int: true}
	for i, k := range data["school"].Vals {
		if first <= int(k) && int(k) <= last {
			pupils, school.Vals = append(pupils, i), append(school.Vals, k-float64(first-1))
		}
	}
	school.Dims = []int{len(pupils)}
	some := standata.Data{"N": standata.Int(len(pupils)), "K": standata.Int(last - first + 1), "school": school}
	for _, name := range []string{"female", "social", "verbal", "attain"} {
		some[name] = data[name].Take(0, pupils)
	}
	return some
}

// countParameters returns how many columns of the draws in dir belong to the parameters block.
func countParameters(program, dir string) (int, error) {
	source, err := syntax.Load(program)
	if err != nil {
		return 0, err
	}
	names := flow.Names(flow.Resolve(source).Globals(syntax.Parameters))
	file, err := csvio.ReadFile(oracle.ChainPath(dir, 0), func(column string) bool { return slices.Contains(names, draws.Variable(column)) })
	if err != nil {
		return 0, err
	}
	return len(file.Names), nil
}
