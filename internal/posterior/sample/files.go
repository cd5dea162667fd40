package sample

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/space"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// fewestDraws is the fewest that can be split into some to fit and some to check.
const fewestDraws = 40

// comparedDraws of each file are few, since each costs a pass over the data, and on an old CmdStan a process.
const comparedDraws = 6

const hintSameFit = "give draws of this program on these data, or leave out --draws"

// Files replaces each directory among the paths by its CSV files. One that has none stays,
// to be refused when it is read. The JSON that describes a chain is passed over beside that chain.
func Files(paths []string) (files []string) {
	for _, path := range paths {
		if draws.DescribesOneOf(path, paths) {
			continue
		}
		entries, _ := os.ReadDir(path)
		before := len(files)
		for _, entry := range entries {
			if name := strings.TrimSuffix(strings.ToLower(entry.Name()), ".gz"); filepath.Ext(name) == ".csv" && name[0] != '.' {
				files = append(files, filepath.Join(path, entry.Name()))
			}
		}
		if len(files) == before {
			files = append(files, path)
		}
	}
	return files
}

// Read takes the user's own fit from files of Stan CSV, in place of sampling.
func (s Sampler) Read(ctx context.Context, e model.Evidence, paths []string) (*Fit, error) {
	m := e.Model
	expected, err := s.RandomPoints(ctx, m, m.Working, e.WorkingData())
	if err != nil {
		return nil, err
	}
	var chains check.Chains
	var approximate, unproven string
	var warnings []string
	var origins []*csvio.File
	for i, path := range paths {
		file, chain, err := readChain(e, path, expected.Names)
		if errors.Is(err, draws.ErrSideFile) && (len(chains) > 0 || i < len(paths)-1) { // refused only if nothing else has draws
			continue
		}
		if err != nil {
			return nil, err
		}
		if recorded := recordedDensity(file); len(recorded) < comparedDraws || hidesRadius(m) || m.Hides(e.Parts.Sampled()) {
			unproven = path
		} else if err := s.checkBelongs(ctx, e, path, file, chain, recorded); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(chains, func(c *draws.Table) bool { return slices.EqualFunc(c.Rows, chain.Rows, slices.Equal) }) {
			return nil, problem.Hint(fmt.Errorf("%s has the same draws as an earlier file", path), "give each chain once")
		}
		origins = append(origins, samplerPart(file))
		chains, warnings = append(chains, chain), append(warnings, file.Warnings...)
		if file.Method != "sample" && file.Method != "" {
			approximate = file.Method
		}
	}
	if n := len(draws.Stack(chains...).Rows); n < fewestDraws {
		return nil, problem.Hint(fmt.Errorf("%s: %d draws are too few to fit weights and check them", strings.Join(paths, ", "), n),
			"give %d draws at the least, and better a thousand", fewestDraws)
	}
	if slices.ContainsFunc(chains, func(c *draws.Table) bool { return !slices.Equal(c.Names, chains[0].Names) }) {
		chains = chains.Select(append(m.ParameterNames(), "divergent__")...)
	}
	f := s.newFit(m, chains, check.MaxDivergent)
	f.Warnings, f.Approximate, f.Unproven, f.origins = warnings, approximate, unproven, origins
	return f, f.MeasureDensity(ctx, e)
}

// MeasureDensity sets the LogDensity of a fit that the working program did not give on this evidence.
func (f *Fit) MeasureDensity(ctx context.Context, e model.Evidence) (err error) {
	f.LogDensity, err = e.Model.Working.LogDensity(ctx, e.WorkingData(), f.Points(TrialPoints))
	return err
}

// readChain returns a file's draws of divergent__, of the wanted columns, and of those transformed
// parameters that it has and that last.
func readChain(e model.Evidence, path string, wanted []string) (*csvio.File, *draws.Table, error) {
	m := e.Model
	lasting := m.Lasting(syntax.TransformedParameters)
	variables := slices.Concat(m.ParameterNames(), lasting)
	file, err := csvio.ReadFile(path, func(column string) bool {
		return strings.HasSuffix(column, "__") || slices.Contains(variables, draws.Variable(column))
	})
	if err != nil {
		if problem.HintOf(err) == "" {
			err = problem.Hint(err, "--draws takes Stan CSV files, one for each chain")
		}
		return nil, nil, err
	}
	if file.Method == "optimize" || file.Method == "generate_quantities" {
		return nil, nil, problem.Hint(fmt.Errorf("%s is the output of %s, and has no posterior draws", path, file.Method), hintSameFit)
	}
	all := &draws.Table{Names: file.Names, Rows: file.Rows}
	for _, column := range m.Parameters(&draws.Table{Names: file.Names}).Names {
		if !slices.Contains(wanted, column) {
			return nil, nil, problem.Hint(fmt.Errorf("%s has %s, which this program does not have on these data", path, draws.Bracketed(column)), hintSameFit)
		}
	}
	chain := &draws.Table{Names: append([]string{"divergent__"}, wanted...), Rows: make([][]float64, len(file.Rows))}
	for j, name := range chain.Names {
		column := all.Column(name)
		if column == nil && j > 0 {
			return nil, nil, problem.Hint(fmt.Errorf("%s has no column for the parameter %s", path, draws.Bracketed(name)), hintSameFit)
		}
		for i := range chain.Rows {
			var x float64
			if column != nil {
				x = column[i]
			}
			if math.IsNaN(x) || math.IsInf(x, 0) {
				return nil, nil, problem.Hint(fmt.Errorf("%s: %s is %v in draw %d", path, draws.Bracketed(name), x, i+1), hintSameFit)
			}
			chain.Rows[i] = append(chain.Rows[i], x)
		}
	}
	points := &draws.Table{Names: wanted}
	for _, row := range chain.Rows {
		points.Rows = append(points.Rows, row[1:])
	}
	space.New(m.Plan.Program, e.Batch, wanted).Repair(points)
	transformed := all.Select(lasting...)
	chain.Names = append(chain.Names, transformed.Names...)
	for i, row := range transformed.Rows {
		chain.Rows[i] = append(chain.Rows[i], row...)
	}
	return file, chain, nil
}

// checkBelongs compares the log density that a file records with this program's on these data,
// allowing for what the file's rounding can do.
func (s Sampler) checkBelongs(ctx context.Context, e model.Evidence, path string, file *csvio.File, chain *draws.Table, recorded []float64) error {
	const (
		points = comparedDraws
		// The digits that a file seems to have are trusted only within this range: with fewer anything
		// would pass, and more are lost in the arithmetic.
		fewestDigits, mostDigits = 3, 15
		// The allowance is margin times the largest effect of a random rounding, since the true one may
		// be larger. leastAllowance is for two engines that differ in their last digits.
		margin, leastAllowance = 2, 1e-4
	)
	m := e.Model
	picked, want := make([]int, points), make([]float64, points)
	for k := range picked {
		picked[k] = k * (len(recorded) - 1) / (points - 1)
		want[k] = recorded[picked[k]]
	}
	exact := m.Parameters(chain.Pick(picked))
	rounding := 5 * math.Pow(10, -float64(min(max(file.Digits, fewestDigits), mostDigits))) // half a unit in the last place
	shaken, random := m.Parameters(exact), s.Random(ForProof)
	for _, row := range shaken.Rows {
		// Equal values move together and ones stay, so that a correlation matrix remains one.
		moved := map[float64]float64{1: 1}
		for j, x := range row {
			if _, seen := moved[x]; !seen {
				moved[x] = x * (1 + rounding*random.NormFloat64())
			}
			row[j] = moved[x]
		}
	}
	space.New(m.Plan.Program, e.Batch, shaken.Names).Repair(shaken)
	lp, err := m.Working.LogDensity(ctx, e.WorkingData(), draws.Stack(exact, shaken))
	if err != nil {
		return err
	}
	allowance := leastAllowance
	for k := range points {
		if effect := math.Abs(lp[points+k] - lp[k]); !math.IsNaN(effect) {
			allowance = max(allowance, margin*effect+rounding*math.Abs(want[k]))
		}
	}
	if check.SameUpToConstant(want, lp[:points], allowance) {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s: these draws do not belong to this program and these data: the log density that they record is another", path), hintSameFit)
}

// recordedDensity returns the file's log density at each draw, or nil if it has none.
func recordedDensity(file *csvio.File) []float64 {
	if jacobian := file.Config["jacobian"]; jacobian == "0" || jacobian == "false" {
		return nil
	}
	return (&draws.Table{Names: file.Names, Rows: file.Rows}).RecordedDensity()
}
