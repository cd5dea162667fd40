package analysis

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/stan/syntax"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Selection says which of a program's summaries are taken as data. The zero value leaves that to the analysis.
type Selection struct {
	Rule Rule
	// Names lists summaries by what they are, as Plan.Selection names them.
	Names []string
	// Offsets lists them as format 2 does: by the number of bytes before each, not counting spaces.
	Offsets []int
}

// Rule is a way to select summaries.
type Rule int

// The rules.
const (
	Usual        Rule = iota // those that are not evidence, and are worth holding
	WithEvidence             // those, and any that are evidence and can be followed
	Format1                  // those that were held in format 1, which does not record them
	Listed                   // those in Names or Offsets, which may be none
)

// MarshalYAML returns the list that a belief stores.
func (s Selection) MarshalYAML() (any, error) {
	if len(s.Offsets) > 0 {
		return s.Offsets, nil
	}
	return s.Names, nil
}

// UnmarshalYAML reads a stored list of either kind.
func (s *Selection) UnmarshalYAML(decode func(any) error) error {
	*s = Selection{Rule: Listed}
	if decode(&s.Offsets) == nil {
		return nil
	}
	s.Offsets = nil
	return decode(&s.Names)
}

// Selection lists the held summaries by name, whichever rule chose them. A name is the expression, as
// "mean(x)", if that is held wherever it stands. Otherwise it also has the statement, as
// "sum(y) in real total=sum(y)". So comments, layout and other statements do not change it.
func (p *Plan) Selection() Selection {
	var names []string
	for _, site := range slicex.Filter(p.sites, p.isHeld) {
		name := p.canonical(site.Expr)
		if slices.ContainsFunc(p.sites, func(other *Site) bool { return !p.isHeld(other) && p.canonical(other.Expr) == name }) {
			name = p.fullName(site)
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return Selection{Rule: Listed, Names: slices.Compact(names)}
}

func (p *Plan) isHeld(site *Site) bool { return p.Constant[site.Expr] }

// isListed reports whether the plan's choice lists a site.
func (p *Plan) isListed(site *Site) bool {
	list, offset := p.Choice.Summaries, len(strings.Join(strings.Fields(p.Src[:site.Expr.Range().Start]), ""))
	return slices.Contains(list.Names, p.canonical(site.Expr)) || slices.Contains(list.Names, p.fullName(site)) || slices.Contains(list.Offsets, offset)
}

// fullName tells a site from every other. The second of two that are spelled alike, statement and all, gets " #2".
func (p *Plan) fullName(site *Site) string {
	spell := func(s *Site) string {
		return p.canonical(s.Expr) + " in " + strings.TrimSuffix(p.canonical(s.context()), ";")
	}
	name := spell(site)
	if earlier := slicex.Filter(p.sites[:slices.Index(p.sites, site)], func(s *Site) bool { return spell(s) == name }); len(earlier) > 0 {
		return fmt.Sprintf("%s #%d", name, len(earlier)+1)
	}
	return name
}

// context returns the site's statement: of a loop or a condition only the head, and of "target += a + b" only the addend.
func (s *Site) context() syntax.Span {
	if body := flow.Children(s.Stmt); len(body) > 0 {
		return syntax.Span{Start: s.Stmt.Range().Start, End: body[0].Range().Start}
	}
	return slicex.Find(s.Parts(), func(part syntax.Node) bool { return s.Expr.Range().Start < part.Range().End }).Range()
}

var spacedSymbol = regexp.MustCompile(` ?([^\w ]) ?`)

// canonical spells n without comments, and with spaces only between words.
func (p *Plan) canonical(n syntax.Node) string {
	return spacedSymbol.ReplaceAllString(strings.Join(strings.Fields(p.NewPrinter().Text(n)), " "), "$1")
}
