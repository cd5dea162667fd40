package belief

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/evidence"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
)

// Asleep describes groups whose effects the belief does not summarise, and its draws do not have. Their rows are all in data.json.
type Asleep struct {
	Sizes  []string `yaml:"sizes,flow" json:"sizes"` // the data that count them
	Groups int      `yaml:"groups" json:"groups"`
	Woken  int      `yaml:"woken" json:"woken"` // by the latest step
	// Variables are the parameters and the other quantities that depend on them.
	Variables []string `yaml:"variables,flow" json:"variables"`
	// Points has a row for each of some points: the columns of Starts, and then the groups' log likelihood there.
	Points Packed `yaml:"points" json:"-"`
}

// NewAsleep returns the description of some groups, whose log likelihood has the values at the points.
func NewAsleep(sizes []string, groups, woken int, variables []string, points *draws.Table, values []float64) *Asleep {
	a := &Asleep{Sizes: sizes, Groups: groups, Woken: woken, Variables: variables}
	for i, point := range points.Rows {
		a.Points = append(a.Points, evidence.Row{Vals: append(slices.Clip(point), values[i])})
	}
	return a
}

// Design returns those points and values, or nil if they do not fit the belief.
func (m *Manifest) Design() (points *draws.Table, values []float64) {
	n := len(m.Starts.Columns)
	if len(m.Asleep.Points) == 0 || slices.ContainsFunc(m.Asleep.Points, func(row evidence.Row) bool { return len(row.Vals) != n+1 }) {
		return nil, nil
	}
	points = &draws.Table{Names: m.Starts.Columns}
	for _, row := range m.Asleep.Points {
		points.Rows, values = append(points.Rows, row.Vals[:n]), append(values, row.Vals[n])
	}
	return points, values
}

// Describe says so in a phrase.
func (a *Asleep) Describe() string {
	return fmt.Sprintf("%s sleep, and %s are drawn when you ask for them", Count(a.Groups, "group"), usertext.Printable(strings.Join(a.Variables, ", ")))
}
