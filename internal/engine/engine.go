// Package engine runs Stan programs, on CmdStan or on the embedded engine, behind one interface.
//
// [Open] is the entry point. Its [Engine] compiles a program into a [Compiled], which samples and gives
// log densities and generated quantities. An executable that opens the embedded engine must call
// [Serve] first, since the engine's workers are copies of it.
package engine

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/posterior/hmc"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// Engine compiles Stan programs. It is safe for concurrent use.
type Engine interface {
	// Name gives the engine and its version, as "cmdstan 2.39.0" or "embedded 0.24.0".
	Name() string

	// Compile builds a program that has no #include. The name stands for it in messages.
	// If Stan rejects the program, the error is a *ProgramError. The result may build more when it is
	// used, and so lasts only as long as ctx.
	Compile(ctx context.Context, name, source string) (Compiled, error)

	// Close stops the engine's processes and removes its scratch files.
	Close() error
}

// Compiled is a compiled program. It is safe for concurrent use, and its results do not depend on
// the number of cores. Its methods ignore data that the program does not declare, and return a
// *ProgramError if the program rejects the data or cannot be started on them.
//
// A table of points holds the columns of the parameters block, on the constrained scale.
type Compiled interface {
	// Sample runs NUTS, with the chains in parallel.
	Sample(ctx context.Context, data standata.Data, opts SampleOptions) ([]Chain, error)

	// Generate returns generated quantities, one row for each point. Where the program
	// throws, the row is all NaN.
	Generate(ctx context.Context, data standata.Data, points *draws.Table, opts GenerateOptions) (*draws.Table, error)

	// LogDensity returns lp__ at each point, or NaN where it is not finite or the program
	// throws. CmdStan 2.33 starts a process for each point, so give it few.
	LogDensity(ctx context.Context, data standata.Data, points *draws.Table) ([]float64, error)
}

// SampleOptions are the sampler's settings. Zero values of AdaptDelta, MaxTreedepth, Metric,
// InitRadius and StepSize mean Stan's defaults.
type SampleOptions struct {
	Chains       int
	Warmup       int // 0 turns adaptation off
	Samples      int // for each chain
	Seed         uint32
	AdaptDelta   float64
	MaxTreedepth int
	Metric       string // "diag_e", "dense_e" or "unit_e"

	// Inits are starting values, dealt to the chains in turn. Stan draws what they leave out.
	Inits []standata.Data
	// Without Inits, parameters start within InitRadius of zero on the unconstrained scale. A negative
	// radius means exactly zero.
	InitRadius float64

	// Tunings are starting step sizes and metrics, dealt to the chains in turn.
	Tunings []Tuning

	// Survey asks for each draw on the unconstrained scale, with its gradient.
	Survey bool
	// Earlier is the number of chains that have run with this Seed. The new ones get other random numbers than those.
	Earlier int
	// Progress, if set, is told how many iterations all the chains have done.
	Progress func(done, total int)
}

// Tuning is what warmup adapts.
type Tuning struct {
	StepSize  float64
	InvMetric []float64 // the diagonal, or the dense matrix by rows; nil for the identity
	// Hidden is for the package model, which keeps there the part of a diagonal that is not for the user's parameters.
	Hidden []float64
	// Shape, if it is set, takes the place of the metric, and a warmup adapts only the step size. The chains need
	// Inits then. The embedded engine samples with the package hmc. CmdStan runs NUTS, with the shape as a dense
	// metric where that is worth its time.
	Shape *hmc.Shape
	Steps float64 // that NUTS takes for a draw without the shape
}

// Diagonal returns the tuning without its shape.
func (t Tuning) Diagonal() Tuning {
	return Tuning{StepSize: t.StepSize, InvMetric: t.InvMetric, Hidden: t.Hidden}
}

// Split returns a diagonal tuning in which all after the first n parameters are Hidden.
func (t Tuning) Split(n int) Tuning {
	t.InvMetric, t.Hidden = t.InvMetric[:n], t.InvMetric[n:]
	return t
}

// Chain is the output of one chain.
type Chain struct {
	// Draws has NUTS's seven columns (lp__ to energy__), then the parameters, transformed
	// parameters and generated quantities, at full precision and without warmup.
	Draws  *draws.Table
	Tuning Tuning
	Survey hmc.Survey // if it was asked for
	Mended int        // the transitions that diverged at first, and did not with shorter steps
}

// GenerateOptions are the settings of Compiled.Generate.
type GenerateOptions struct {
	Seed uint32

	// Keep lists the generated quantities to return.
	Keep []string
}

// ProgramError reports that Stan itself rejected a program, or the data given to it.
type ProgramError struct {
	Name    string // as given to Compile
	Line    int    // in the source given to Compile; 0 if Stan did not say
	Message string // Stan's words, without scratch paths or the quoted source
	// Limit is set if the engine lacks something, so that the error says nothing about the program.
	Limit bool
}

// Error gives the place and Stan's words, as in "model.stan:12: ...".
func (e *ProgramError) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d: %s", e.Name, e.Line, e.Message)
	}
	return e.Name + ": " + e.Message
}

// Stan's wording changes between releases. A message that these patterns miss is passed on whole.
var (
	// place matches "in 'x.stan', line 3, column 2 to column 9", with or without parentheses.
	place = regexp.MustCompile(`(?:\s*\(?in '[^\n]*?',|,? at) line (\d+)(?:, column \d+)?(?: to (?:line \d+, )?column \d+)?\)?`)

	anyLine   = regexp.MustCompile(`\bline (\d+)`)
	quotation = regexp.MustCompile(`(?ms)^\s*-{10,}\s*$.*?^\s*-{10,}\s*$`)
	lineEnds  = regexp.MustCompile(`[ \r\n]*\n`) // with trailing spaces, and any blank lines after them
	noise     = regexp.MustCompile(`Exception: |stanwvo_model(?:_namespace)?(?:::\w+)?: |stanli(?: \w+){0,2}: |^chain \d+: `)
)

// programError tidies Stan's account of why it rejected the named program or its data.
func programError(name, message string) *ProgramError {
	e := &ProgramError{Name: name}
	message = quotation.ReplaceAllString(message, "")
	for _, pattern := range []*regexp.Regexp{place, anyLine} {
		if m := pattern.FindStringSubmatch(message); m != nil {
			e.Line, _ = strconv.Atoi(m[1])
			break
		}
	}
	message = noise.ReplaceAllString(place.ReplaceAllString(message, ""), "")
	e.Message = strings.TrimSpace(strings.Replace(lineEnds.ReplaceAllString(message, "\n"), "error:\n", "error: ", 1))
	return e
}

func noParameters(name string) error {
	return problem.Hint(&ProgramError{Name: name, Message: "the program has no parameters"},
		"without parameters there is no posterior to keep")
}
