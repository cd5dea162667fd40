package pipeline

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
	"github.com/stanwvo/stanwvo/internal/stan/draws"
	"github.com/stanwvo/stanwvo/internal/stan/space"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// minGiven is the fewest draws that can be split into some to fit and some to check.
const minGiven = 40

const hintSameFit = "give draws of this program on these data, or leave out --draws"

// drawFiles replaces each directory among the paths by its CSV files. One that has none stays,
// to be refused when it is read.
func drawFiles(paths []string) (files []string) {
	for _, path := range paths {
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

// given reads the user's own fit in place of sampling.
func (r *run) given(ctx context.Context) (*fit, error) {
	data := r.model.WorkingData(r.batch, r.old)
	expected, err := r.randomPoints(ctx, r.model.Working, data)
	if err != nil {
		return nil, err
	}
	var chains verify.Posterior
	var approximate string
	for i, path := range r.drawn {
		file, chain, err := r.readChain(path, expected.Names)
		if errors.Is(err, draws.ErrSideFile) && (len(chains) > 0 || i < len(r.drawn)-1) { // refused only if nothing else has draws
			continue
		}
		if err != nil {
			return nil, err
		}
		if err := r.checkBelongs(ctx, path, file, chain); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(chains, func(c *draws.Table) bool { return slices.EqualFunc(c.Rows, chain.Rows, slices.Equal) }) {
			return nil, problem.Hint(fmt.Errorf("%s has the same draws as an earlier file", path), "give each chain once")
		}
		if chains = append(chains, chain); file.Method != "sample" && file.Method != "" {
			approximate = file.Method
		}
	}
	if n := len(draws.Stack(chains...).Rows); n < minGiven {
		return nil, problem.Hint(fmt.Errorf("%s: %d draws are too few to fit weights and check them", strings.Join(r.drawn, ", "), n),
			"give %d draws at the least, and better a thousand", minGiven)
	}
	if slices.ContainsFunc(chains, func(c *draws.Table) bool { return !slices.Equal(c.Names, chains[0].Names) }) {
		chains = chains.Select(append(r.parameterNames(), "divergent__")...)
	}
	f := r.newFit(chains)
	if approximate != "" {
		r.warn("the %s draws are approximate, so they only guide a first compression; the belief rests on a fit of that, and is checked as usual", approximate)
		if f, err = r.refine(ctx, f); err != nil {
			return nil, err
		}
	}
	f.lp, err = r.model.Working.LogDensity(ctx, data, f.chains.Spaced(trialPoints))
	return f, err
}

// readChain returns a file's draws of divergent__, of the wanted columns, and of those transformed
// parameters that it has and that last.
func (r *run) readChain(path string, wanted []string) (*csvio.File, *draws.Table, error) {
	lasting := r.model.Lasting(syntax.TransformedParameters)
	variables := slices.Concat(r.parameterNames(), lasting)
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
	r.Warnings = append(r.Warnings, file.Warnings...)
	all := &draws.Table{Names: file.Names, Rows: file.Rows}
	for _, column := range r.model.Parameters(&draws.Table{Names: file.Names}).Names {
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
	space.New(r.model.Plan.Program, r.batch, wanted).Repair(points)
	transformed := all.Select(lasting...)
	chain.Names = append(chain.Names, transformed.Names...)
	for i, row := range transformed.Rows {
		chain.Rows[i] = append(chain.Rows[i], row...)
	}
	return file, chain, nil
}

// checkBelongs compares the log density that a file records with this program's on these data,
// allowing for what the file's rounding can do.
func (r *run) checkBelongs(ctx context.Context, path string, file *csvio.File, chain *draws.Table) error {
	const points = 6
	recorded := recordedDensity(file)
	if len(recorded) < points || r.hidesRadius() {
		r.warn("%s records no log density that can be compared, so only the refit can tell whether its draws belong to this program and these data", path)
		return nil
	}
	picked, want := make([]int, points), make([]float64, points)
	for k := range picked {
		picked[k] = k * (len(recorded) - 1) / (points - 1)
		want[k] = recorded[picked[k]]
	}
	exact := r.model.Parameters(chain.Pick(picked))
	rounding := 5 * math.Pow(10, -float64(min(max(file.Digits, 3), 15)))
	shaken, random := r.model.Parameters(exact), r.random(seedTrial)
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
	space.New(r.model.Plan.Program, r.batch, shaken.Names).Repair(shaken)
	lp, err := r.model.Working.LogDensity(ctx, r.model.WorkingData(r.batch, r.old), draws.Stack(exact, shaken))
	if err != nil {
		return err
	}
	allowance := 1e-4
	for k := range points {
		if effect := math.Abs(lp[points+k] - lp[k]); !math.IsNaN(effect) {
			allowance = max(allowance, 2*effect+rounding*math.Abs(want[k]))
		}
	}
	if verify.SameUpToConstant(want, lp[:points], allowance) {
		return nil
	}
	return problem.Hint(fmt.Errorf("%s: these draws do not belong to this program and these data: the log density that they record is another", path), hintSameFit)
}

// hidesRadius reports whether a sampler's lp__ depends on more than its draws show: Stan samples
// a unit vector with a length, which it does not write.
func (r *run) hidesRadius() bool {
	return slices.ContainsFunc(r.model.Plan.Decls(syntax.Parameters), func(d *syntax.Decl) bool { return d.Type.Base == "unit_vector" })
}

// recordedDensity returns the file's log density at each draw, or nil if it has none.
func recordedDensity(file *csvio.File) []float64 {
	if jacobian := file.Config["jacobian"]; jacobian == "0" || jacobian == "false" {
		return nil
	}
	return (&draws.Table{Names: file.Names, Rows: file.Rows}).RecordedDensity()
}

// refine turns approximate draws into good ones cheaply: it compresses the data around them, and
// samples the result.
func (r *run) refine(ctx context.Context, rough *fit) (*fit, error) {
	first, err := r.compress(ctx, rough)
	if err != nil {
		return nil, err
	}
	opts := r.sampler(seedSampling)
	opts.Inits = inits(r.model.Parameters(rough.chains.Spaced(opts.Chains)))
	return r.sample(ctx, "sampling", r.model.Working, r.model.WorkingData(nil, first.Rows), opts)
}
