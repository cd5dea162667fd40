package belief

import (
	"slices"

	"github.com/stanwvo/stanwvo/internal/evidence/moments"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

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
