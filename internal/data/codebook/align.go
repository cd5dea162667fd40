package codebook

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/data/usertext"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Alignment is one codebook for several beliefs, and what each must change to follow it.
type Alignment struct {
	Codebook Codebook
	// Moves has, for each belief, the labels whose numbers change.
	Moves [][]Move
	Moved []Labels // the aligned labels that some belief has numbered otherwise
}

// Move renumbers one set of labels: the label that was number i+1 becomes number To[i]+1.
type Move struct {
	Labels Labels // as the belief has them
	To     []int
}

const hintLike = "fit the others with --like %s, which reads their data as it read its own"

// Align joins the codebooks of some beliefs, which messages call by the given names. The labels of
// the first keep their numbers, unless another has stated levels, and new ones follow in order.
// Anything else that differs, and would change what the numbers mean, is refused.
func Align(codebooks []Codebook, names []string, answers question.Answers) (Alignment, error) {
	a := Alignment{Codebook: codebooks[0].Lasting(), Moves: make([][]Move, len(codebooks))}
	for i := 1; i < len(codebooks); i++ {
		pair := aligner{&a, codebooks[i], names[0], names[i], answers}
		if i > 1 {
			pair.first = fmt.Sprintf("the beliefs before %s", names[i])
		}
		if err := cmp.Or(pair.columns(), pair.dates(), pair.labels()); err != nil {
			return Alignment{}, problem.OrHint(err, hintLike, names[0])
		}
	}
	for i, c := range codebooks {
		for _, l := range c.Labels {
			all := a.Codebook.Labels[a.Codebook.Find(l.Size, l.Of[0])]
			if l.Dropped || hasPrefix(all.Names, l.Names) {
				continue
			}
			numbers := all.Numbers()
			move := Move{Labels: l, To: slicex.Map(l.Names, func(label string) int { return numbers[label] - all.first() })}
			if _, twice := repeated(move.To); twice {
				return a, problem.Hint(fmt.Errorf("%s has two groups of %s that would become one", names[i], l.Of[0]), "spell them alike in its data, and fit it again")
			}
			a.Moves[i], a.Moved = append(a.Moves[i], move), append(a.Moved, all)
		}
	}
	return a, nil
}

// aligner adds one more codebook to an Alignment.
type aligner struct {
	*Alignment
	next          Codebook
	first, second string // what messages call the two
	answers       question.Answers
}

func (a aligner) columns() error {
	variables := slices.Concat(slices.Collect(maps.Keys(a.Codebook.Columns)), slices.Collect(maps.Keys(a.next.Columns)))
	for _, axis := range slices.Concat(a.Codebook.Axes, a.next.Axes) {
		variables = append(variables, axis.Variable)
	}
	for _, variable := range slices.Sorted(slices.Values(variables)) {
		// A matrix has its columns side by side. A vector's one column, and its entries, need no names.
		isMatrix := len(a.Codebook.Columns[variable]) > 1 || len(a.next.Columns[variable]) > 1 || len(a.Codebook.Names(variable, 2)) > 1 || len(a.next.Names(variable, 2)) > 1
		if err := a.sameNames(variable, a.Codebook.MatrixColumns(variable), a.next.MatrixColumns(variable), isMatrix); err != nil {
			return err
		}
		if a.Codebook.Columns[variable] == nil && a.next.Columns[variable] != nil {
			a.Codebook.SetColumns(variable, a.next.Columns[variable])
		}
	}
	for _, axis := range a.next.Axes {
		old := a.Codebook.Names(axis.Variable, axis.Axis)
		if err := a.sameNames(axis.Variable, old, axis.Names, false); err != nil {
			return err
		}
		if len(axis.Names) > len(old) {
			a.Codebook.SetNames(axis.Variable, axis.Axis, axis.Names)
		}
	}
	a.Codebook.YesNo = slicex.Union(a.Codebook.YesNo, a.next.YesNo)
	if a.Codebook.Mark != a.next.Mark {
		a.Codebook.Mark, a.Codebook.Thousands = "", false
	}
	return nil
}

// sameNames refuses columns that have changed places. It asks about other names in the same places, which
// may be translations, and about a matrix that only one of the two has named.
func (a aligner) sameNames(variable string, old, current []string, isMatrix bool) error {
	differ := fmt.Errorf("%s is %s in %s, but %s in %s", usertext.Printable(variable),
		cmp.Or(usertext.List(old), "without names"), a.first, cmp.Or(usertext.List(current), "without names"), a.second)
	switch {
	case Moved(old, current):
		return fmt.Errorf("the columns are in different orders: %w", differ)
	case isMatrix && (old == nil || current == nil), slices.Contains(usertext.Locate(old[:min(len(old), len(current))], current), -1):
		return AskColumns(a.answers, question.Columns, variable, differ, fmt.Sprintf(hintLike, a.first))
	}
	return nil
}

func (a aligner) dates() error {
	if !slices.Equal(slices.Sorted(maps.Keys(a.Codebook.Dates)), slices.Sorted(maps.Keys(a.next.Dates))) {
		return fmt.Errorf("a column held dates for only one of %s and %s, and numbers for the other", a.first, a.second)
	}
	if a.Codebook.Origin != a.next.Origin {
		return fmt.Errorf("dates are days since %s in %s, but since %s in %s", a.Codebook.Origin, a.first, a.next.Origin, a.second)
	}
	for field, order := range a.next.Dates {
		if order != a.Codebook.Dates[field] {
			a.Codebook.Dates[field] = Unknown
		}
	}
	return nil
}

func (a aligner) labels() error {
	for _, l := range slices.Concat(a.Codebook.Labels, a.next.Labels) {
		if !l.Dropped && (a.Codebook.Find(l.Size, l.Of[0]) < 0 || a.next.Find(l.Size, l.Of[0]) < 0) {
			return problem.Hint(fmt.Errorf("%s has labels in only one of %s and %s, so their groups cannot be matched", l.Of[0], a.first, a.second),
				"fit the other from a table with the labels, or say in its config what its numbers mean, as in %s", l.LevelsLine())
		}
	}
	for _, l := range a.next.Labels {
		var err error
		if at := a.Codebook.Find(l.Size, l.Of[0]); at < 0 {
			a.Codebook.Labels = append(a.Codebook.Labels, l)
		} else if a.Codebook.Labels[at], err = a.join(a.Codebook.Labels[at], l); err != nil {
			return fmt.Errorf("%s and %s: %w", a.first, a.second, err)
		}
	}
	return nil
}

func (a aligner) join(old, next Labels) (Labels, error) {
	switch {
	case old.Dropped || next.Dropped:
		old.Seen, old.Numerals = slicex.Union(old.Seen, next.Seen), old.Numerals || next.Numerals
		return old, nil
	case old.Stated && next.Stated && !hasPrefix(old.Names, next.Names) && !hasPrefix(next.Names, old.Names):
		return old, fmt.Errorf("the levels of %s are %s in one, but %s in the other", old.Of[0], usertext.List(old.Names), usertext.List(next.Names))
	case next.Stated && (!old.Stated || len(next.Names) > len(old.Names)):
		old, next = next, old
	}
	joined, _, err := old.Extend(next.Names, a.answers)
	return joined, err
}
