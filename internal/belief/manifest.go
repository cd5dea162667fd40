// Package belief reads and writes the directory in which a posterior is kept. The format is
// described in docs/format.md. [Read] and [Belief.Write] are the entry points, and [Undo] brings back
// a belief that a write has replaced.
//
// A belief may come from someone else. Its manifest therefore holds no paths and nothing that
// reaches a command line as text, and its files are opened so that no link leads outside it.
package belief

import (
	"math"
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"

	"github.com/stanwvo/stanwvo/internal/belief/setting"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/check/identifiers"
	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/codebook"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/evidence/region"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Format is the version of the format that this package writes.
const Format = 3

// Belief is what a later command needs of a belief directory.
type Belief struct {
	Manifest
	Weighted string            // model.stan
	Data     standata.Data     // data.json
	Reserve  [2][]evidence.Row // reserve.bin, as in evidence.Part
}

// Manifest is belief.yaml.
type Manifest struct {
	Format    int                `yaml:"format" json:"format"`
	Route     string             `yaml:"route" json:"route"`
	Engine    string             `yaml:"engine" json:"engine"`
	Passed    bool               `yaml:"passed" json:"passed"` // the latest check; false only after --force
	Check     check.Verdict      `yaml:"check" json:"check"`
	Warnings  []string           `yaml:"warnings,omitempty" json:"warnings,omitempty"` // about the program and the latest data
	Virtual   Virtual            `yaml:"virtual" json:"virtual"`
	Asleep    *Asleep            `yaml:"asleep,omitempty" json:"asleep,omitempty"`
	Reading   Reading            `yaml:"reading" json:"reading"`
	Answers   question.Answers   `yaml:"answers,omitempty" json:"answers,omitempty"`
	Held      []Held             `yaml:"held,omitempty" json:"held"`
	Followed  []Followed         `yaml:"followed,omitempty" json:"followed,omitempty"`
	Holds     []string           `yaml:"holds,omitempty" json:"holds,omitempty"`  // what a front end holds by choice
	Coding    codebook.Codebook  `yaml:"coding,omitempty" json:"coding,omitzero"` // how the user's files became Stan data
	Settings  setting.Settings   `yaml:"settings" json:"settings"`
	Posterior []Marginal         `yaml:"posterior" json:"posterior"`
	History   []Step             `yaml:"history" json:"history"`
	Program   string             `yaml:"program" json:"-"`         // the user's, with its includes expanded
	Files     []syntax.Stretch   `yaml:"files,omitempty" json:"-"` // where the lines of Program came from
	Starts    Starts             `yaml:"starts" json:"-"`
	Sketches  []overlap.Sketch   `yaml:"sketches,omitempty" json:"-"` // of the rows absorbed, for each set
	Unread    identifiers.Memory `yaml:"unread,omitempty" json:"-"`   // of the ids, labels and dates beside them
	Traces    overlap.Traces     `yaml:"traces,omitempty" json:"-"`   // of the values absorbed
	// Tally is kept of a first batch of counts, until the next has come.
	Tally  *Tally         `yaml:"tally,flow,omitempty" json:"-"`
	Twin   *Twin          `yaml:"twin,omitempty" json:"-"`   // nil in format 1
	Region *region.Region `yaml:"region,omitempty" json:"-"` // where the virtual observations hold; nil before format 3
	Counts map[string]int `yaml:"counts,omitempty" json:"-"` // what the route counts from step to step

	Attachment Attachment `yaml:"attachment,omitempty" json:"attachment,omitempty"`
	Digests    Digests    `yaml:"digests,omitempty" json:"-"`
}

// Virtual describes the virtual observations in data.json.
type Virtual struct {
	Unit string `yaml:"unit" json:"unit"` // "row" or "group"
	// StandsFor is the unit of the real data, where that is another: a window stands for rows.
	StandsFor string `yaml:"stands_for,omitempty" json:"stands_for,omitempty"`
	Count     int    `yaml:"count" json:"count"`
	// Tail is the number of real units that are carried as they are, beside the virtual ones.
	Tail   int     `yaml:"tail,omitempty" json:"tail,omitempty"`
	Weight float64 `yaml:"weight" json:"weight"` // in all
	Source string  `yaml:"source" json:"source"`
	Real   Numbers `yaml:"real,flow" json:"real"` // which equal a real row, counting from 1 through all sets
	// Pending says, for each set, how many at its end are real ones that have not been compressed yet.
	Pending []int `yaml:"pending,flow,omitempty" json:"pending,omitempty"`
	// Reserve is the number of observations in reserve.bin, and Tried is that of evidence.Part.
	Reserve int    `yaml:"reserve,omitempty" json:"reserve,omitempty"`
	Tried   Number `yaml:"tried,omitempty" json:"-"`
	// Awake is the number of rows when their groups were last found unable to sleep, or 0.
	Awake int `yaml:"awake,omitempty" json:"-"`
	// Why is set if the belief has all its data as they came, under the user's own program. It gives the reason. Tried is
	// then the number of rows when that was found.
	Why string `yaml:"why,omitempty" json:"why,omitempty"`
	// Lost names the generated quantities that need more than the tail, at this step or an earlier one.
	Lost []string `yaml:"lost,flow,omitempty" json:"lost,omitempty"`
}

// Marginal describes the posterior of one scalar.
type Marginal struct {
	Name  string `yaml:"name" json:"name"`
	Label string `yaml:"label,omitempty" json:"label,omitempty"` // a[Harbour] for a[2], if its indices have labels
	Mean  Number `yaml:"mean" json:"mean"`
	SD    Number `yaml:"sd" json:"sd"`
	Q5    Number `yaml:"q5" json:"q5"`
	Q50   Number `yaml:"q50" json:"q50"`
	Q95   Number `yaml:"q95" json:"q95"`
	Rhat  Number `yaml:"rhat" json:"rhat"`
	ESS   Number `yaml:"ess_bulk" json:"ess_bulk"`
	// Held lists the held summaries that it is computed from.
	Held []string `yaml:"held,omitempty" json:"held,omitempty"`
	// LastRows is set if it is computed from the last rows of the data, as a forecast is.
	LastRows bool `yaml:"last_rows,omitempty" json:"last_rows,omitempty"`
}

// Step is one fit, update, merge or sync.
type Step struct {
	Command string `yaml:"command" json:"command"`
	Way     Way    `yaml:"way,omitempty" json:"way,omitempty"` // of a sync
	// From names the data file, or the beliefs that were merged, without their directories. It is only shown.
	From []string `yaml:"from,omitempty" json:"from,omitempty"`
	Rows int      `yaml:"rows" json:"rows"` // new rows or groups
	Kept int      `yaml:"kept" json:"kept"`
	KL   Number   `yaml:"kl" json:"kl"`
	// Total is the estimated KL from a full refit at that step, and LogLik the mean log likelihood of a new row.
	Total     Number     `yaml:"total_kl,omitempty" json:"total_kl,omitempty"`
	LogLik    *Number    `yaml:"log_lik,omitempty" json:"-"`
	Discount  float64    `yaml:"discount,omitempty" json:"discount,omitempty"`
	Forced    bool       `yaml:"forced,omitempty" json:"forced,omitempty"`       // its check failed
	Drifted   bool       `yaml:"drifted,omitempty" json:"drifted,omitempty"`     // it took a belief of format 1 far; only format 2 wrote this
	Disagreed bool       `yaml:"disagreed,omitempty" json:"disagreed,omitempty"` // its data were unlike the earlier ones
	Warnings  []string   `yaml:"warnings,omitempty" json:"warnings,omitempty"`
	Batch     *Receipt   `yaml:"batch,omitempty" json:"batch,omitempty"`
	Leading   []Estimate `yaml:"posterior,omitempty" json:"-"` // the first few parameters
}

// Way is what a sync did.
type Way string

// The ways.
const (
	First  Way = "first"  // a fit, where there was no belief
	Rest   Way = "rest"   // an update with the rows that followed the absorbed ones
	Afresh Way = "afresh" // a fit in the place of a belief
	Whole  Way = "whole"  // the user's own program on all the data, with nothing compressed
)

// Adds reports whether the step added a batch to the one before it.
func (s Step) Adds() bool { return s.Command == "update" || s.Way == Rest }

// Merges reports whether the step joined the beliefs before it.
func (s Step) Merges() bool { return s.Command == "merge" }

// Receipt identifies rows that were absorbed.
type Receipt struct {
	Rows        int    `yaml:"rows" json:"rows"`
	Fingerprint string `yaml:"fingerprint" json:"fingerprint"`
	Places      int    `yaml:"places,omitempty" json:"-"` // the decimal places in all its outcomes
	// Sets has the rows of each set, and Digest covers all their columns and their order. Formats 1 and 2 lack both.
	Sets   []int  `yaml:"sets,omitempty" json:"-"`
	Digest string `yaml:"digest,omitempty" json:"-"`
}

// Tally has the counts of a batch, by which a file of running totals is known.
type Tally struct {
	Rows uint32               `yaml:"rows"` // a hash of what the rows stand for, in any order
	Sums map[string][]float64 `yaml:"sums"` // of each column, over a few parts of the rows
}

// Estimate is a brief Summary.
type Estimate struct {
	Name  string `yaml:"name"`
	Label string `yaml:"label,omitempty"`
	Mean  Number `yaml:"mean"`
	SD    Number `yaml:"sd"`
}

// Starts lets the next fit begin inside the posterior, with a tuned sampler.
type Starts struct {
	Columns   []string    `yaml:"columns,flow"`
	Points    [][]float64 `yaml:"points,flow"`
	StepSize  float64     `yaml:"step_size,omitempty"`
	InvMetric []float64   `yaml:"inv_metric,flow,omitempty"`

	check.Record `yaml:",inline"`
}

// Digests tell whether the belief is as it was written. They catch accidents, not forgery.
type Digests struct {
	Manifest string `yaml:"manifest,omitempty"` // all the rest of belief.yaml
	Source   string `yaml:"source,omitempty"`   // in formats 1 and 2, which cover only its program and reading
	Model    string `yaml:"model"`
	Data     string `yaml:"data"`
	Reserve  string `yaml:"reserve,omitempty"`
}

// Loss returns the estimated KL between the belief's posterior and that of a full refit. Format 1
// knows only the sum of what each step lost where the posterior then was.
func (m *Manifest) Loss() (total float64) {
	if m.Twin != nil {
		return m.Check.Total
	}
	for _, step := range m.History {
		total += float64(step.KL)
	}
	return total
}

// Partial reports whether some steps were made without a twin, so that Loss cannot tell how they
// hold up where the posterior is now.
func (m *Manifest) Partial() bool {
	return m.Check.Partial || m.Twin == nil && (len(m.History) > 1 || m.Virtual.Source != "kept")
}

// Forced reports whether any step was written although its check failed.
func (m *Manifest) Forced() bool {
	return slices.ContainsFunc(m.History, func(s Step) bool { return s.Forced })
}

// Merged reports whether the belief has been made of several.
func (m *Manifest) Merged() bool { return slices.ContainsFunc(m.History, Step.Merges) }

// Synced reports whether every step was a sync, so that the user has had all its data at hand.
func (m *Manifest) Synced() bool {
	return !slices.ContainsFunc(m.History, func(s Step) bool { return s.Way == "" })
}

// Uncompressed reports whether the belief is just the user's program with all its data. Only a sync can go on from it.
func (m *Manifest) Uncompressed() bool { return m.Virtual.Why != "" }

// Table returns the starting points.
func (s Starts) Table() *draws.Table { return &draws.Table{Names: s.Columns, Rows: s.Points} }

// Held is a summary of the rows, such as mean(x), that stays at the value which data.json has under Name.
type Held struct {
	Name       string `yaml:"name" json:"name"`
	Expression string `yaml:"expression" json:"expression"`
	Value      string `yaml:"value" json:"value"` // for people, and shortened if long
	// Joined is set only in format 2, for a summary that does more than centre or scale.
	Joined []float64 `yaml:"joined,flow,omitempty" json:"-"`
}

// Followed is a summary whose value is that over all the rows so far.
type Followed struct {
	Held `yaml:",inline"`
	// Moments gives its value after more rows. It is nil if it counts groups, or cannot be followed further.
	Moments []moments.Moments `yaml:"moments,omitempty" json:"-"`
}

// Holding returns the held summary of that name, or nil.
func (m *Manifest) Holding(name string) *Held {
	if i := slices.IndexFunc(m.Held, func(h Held) bool { return h.Name == name }); i >= 0 {
		return &m.Held[i]
	}
	return nil
}

// MomentsOf returns the moments of a followed summary, or nil if the belief has none that are well formed.
func (m *Manifest) MomentsOf(name string) []moments.Moments {
	for _, s := range m.Followed {
		if s.Name == name && !slices.ContainsFunc(s.Moments, func(of moments.Moments) bool { return !of.Fits(of) }) {
			return s.Moments
		}
	}
	return nil
}

// AllHeld names all that keeps the belief from being a refit's: the held summaries, and what a front end holds.
func (m *Manifest) AllHeld() []string {
	return append(slicex.Map(m.Held, func(h Held) string { return h.Expression }), m.Holds...)
}

func (h Held) describe() string { return h.Expression + " = " + h.Value }

// Describe returns a line for each held or followed summary.
func Describe[S interface{ describe() string }](summaries []S) []string {
	return slicex.Map(summaries, S.describe)
}

// Number is a figure for people and scripts to read. It may be NaN or infinite, which JSON
// gives as null.
type Number float64

// Round returns x to the given number of significant digits.
func Round(x float64, digits int) Number {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return Number(rounded)
}

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if x := float64(n); !math.IsNaN(x) && !math.IsInf(x, 0) {
		return strconv.AppendFloat(nil, x, 'g', -1, 64), nil
	}
	return []byte("null"), nil
}

// Attachment is text that another program keeps with a belief, such as how the R package turns a
// data frame into Stan data. It is carried from step to step, and never interpreted.
type Attachment string

// MarshalYAML writes one quoted line, which comes back byte for byte whatever its spacing is.
func (a Attachment) MarshalYAML() (any, error) {
	return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: string(a)}, nil
}
