// Package pipeline carries out the commands. Fit, Update and Merge differ in how they gather a
// program, old virtual observations and a new batch; from there on they share one path: sample,
// compress, check, write.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/engine"
	"github.com/stanwvo/stanwvo/internal/engine/model"
	"github.com/stanwvo/stanwvo/internal/stan/obs"
	"github.com/stanwvo/stanwvo/internal/stan/standata"
	"github.com/stanwvo/stanwvo/internal/verify"
)

// Options are what the commands have in common. The zero value of each is its default.
type Options struct {
	Engine string
	Output string

	// Adjust lays the user's settings over the defaults, or over those that a belief carries.
	Adjust func(*belief.Settings)

	Draws       []string       // files of draws, or directories of them, to use in place of sampling
	Init        string         // a file of starting values, or a radius
	Constants   *standata.File // data that the data file may leave out
	Force       bool           // write a belief although its check fails
	AllowRepeat bool           // absorb a batch that has been absorbed before

	// Progress is told when a task begins. It may be called from several goroutines.
	Progress func(task string) Task
}

// Task follows a piece of work.
type Task interface {
	Advance(done, total int)
	Finish()
}

// Outcome is the result of a command. Notes and Warnings may be set even if it failed.
type Outcome struct {
	Belief   *belief.Belief
	Notes    []string
	Warnings []string
}

// CheckError reports that a result failed its check, and was not written.
type CheckError struct {
	Failures []verify.Failure
	Draws    string // the directory in which the draws were kept, or ""
}

func (e *CheckError) Error() string { return "the check failed: " + e.Failures[0].Problem }

// run is one command on its way.
type run struct {
	Options
	Outcome
	command  string
	settings belief.Settings
	engine   engine.Engine
	dir      string // Output, resolved
	cleanups []func()

	model    *model.Model // bound to the constants and the held summaries
	reading  belief.Reading
	parents  []*belief.Belief // the beliefs that it builds on
	old      []obs.Row        // their virtual observations
	batch    standata.Data    // the user's variables, with the new rows
	discount float64
	drawn    []string // the files in Draws

	// unproven is set while the rewrite rests on this batch alone, and not on an earlier belief.
	unproven bool
}

// execute runs a command's steps, and then releases what they took.
func execute(ctx context.Context, command string, opts Options, steps func(context.Context, *run) error) (Outcome, error) {
	ctx, cancel := context.WithCancel(ctx)
	r := &run{Options: opts, command: command, drawn: drawFiles(opts.Draws)}
	err := steps(ctx, r)
	cancel()
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	return r.Outcome, err
}

// configure lays the user's settings over base.
func (r *run) configure(base belief.Settings) error {
	if r.settings = base; r.Adjust != nil {
		r.Adjust(&r.settings)
	}
	return r.settings.Validate()
}

// openEngine opens the engine, unless it is open.
func (r *run) openEngine(ctx context.Context) (err error) {
	if r.engine != nil {
		return nil
	}
	r.engine, err = engine.Open(ctx, engine.Options{Kind: r.Engine, Note: func(text string) { r.warn("%s", text) },
		Status: func(task string) func() { return r.begin(task).Finish }})
	if err == nil {
		r.cleanups = append(r.cleanups, func() { _ = r.engine.Close() })
	}
	return err
}

type silent struct{}

func (silent) Advance(int, int) {}
func (silent) Finish()          {}

func (r *run) begin(task string) Task {
	if r.Progress == nil {
		return silent{}
	}
	return r.Progress(task)
}

func (r *run) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// The purposes that get a random stream of their own.
const (
	seedSampling = iota
	seedRefit
	seedStrays
	seedTrial
	seedCompress
)

// seed returns the seed for a purpose. It differs from step to step of a belief's history, and
// for a first fit's sampling it is the user's.
func (r *run) seed(purpose int) uint32 {
	step := len(r.history())
	return uint32((int64(r.settings.Seed) + 1_000_003*int64(purpose) + 7_919*int64(step)) % (1 << 31))
}

func (r *run) random(purpose int) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(r.seed(purpose)), 0))
}

func (r *run) history() (steps []belief.Step) {
	for _, parent := range r.parents {
		steps = append(steps, parent.History...)
	}
	return steps
}

// absorb is the path that the commands share.
func (r *run) absorb(ctx context.Context) error {
	fit, err := r.posterior(ctx)
	if err != nil {
		return err
	}
	if r.unproven {
		if err := r.confirm(ctx, fit); err != nil {
			return err
		}
	} else if err := r.reconfirm(ctx, fit); err != nil {
		return err
	}
	if err := r.marginalise(ctx, fit); err != nil {
		return err
	}
	if !fit.verdict.Passed() && !r.Force {
		return r.failed(fit, fit.verdict)
	}
	result, err := r.reconstruct(ctx, fit)
	if err != nil {
		return err
	}
	r.Notes = append(r.Notes, result.Notes...)
	if !result.verdict.Passed() && !r.Force {
		return r.failed(fit, result.verdict)
	}
	return r.write(ctx, fit, result)
}

// failed keeps the draws, which may have been costly, and returns the CheckError.
func (r *run) failed(fit *fit, verdict verify.Verdict) error {
	r.Warnings = append(r.Warnings, verdict.Warnings...)
	failure := &CheckError{Failures: verdict.Failures}
	if len(r.drawn) > 0 {
		return failure
	}
	if err := belief.KeepDraws(r.dir+drawsSuffix, r.csvFiles(fit)); err != nil {
		return errors.Join(failure, fmt.Errorf("the draws could not be kept: %w", err))
	}
	failure.Draws = r.drawsDir()
	return failure
}
