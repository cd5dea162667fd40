package identifiers

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/stanwvo/stanwvo/internal/check/overlap"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// mostKeys is the number of single columns whose ids are kept, and mostJoined that of the columns in a joint key.
	mostKeys, mostJoined = 2, 8
	// nearlyAll is the share of different cells that a column of ids has, though some are blank or given twice.
	nearlyAll = 0.9
)

// Key is one column or several that tell the rows apart.
type Key struct {
	overlap.Key
	columns Columns
}

// Plain returns the keys as a ledger takes them.
func Plain(keys []Key) []overlap.Key {
	return slicex.Map(keys, func(k Key) overlap.Key { return k.Key })
}

// Headers returns the names of its columns.
func (k Key) Headers() []string {
	return slicex.Map(k.columns, func(c Column) string { return cmp.Or(c.Name, "the column without a name") })
}

// Cell returns what its first column has in a row.
func (k Key) Cell(row int) string { return k.columns[0].text(row) }

// key joins the columns. Neither its name nor its ids depend on their order.
func (cs Columns) key(labels bool) Key {
	k := Key{columns: cs, Key: overlap.Key{Name: cs.nameHash(), IDs: make([]uint64, cs[0].len())}}
	for _, c := range cs {
		for i, id := range c.hashes(labels) {
			k.IDs[i] += id * (2*uint64(c.nameHash()) + 1)
		}
		if c.counter || len(cs) == 1 {
			k.Rank, k.Counter = c.Numbers, c.counter
		}
	}
	return k
}

func (cs Columns) nameHash() (sum uint32) {
	for _, c := range cs {
		sum += c.nameHash()
	}
	return sum
}

func (k Key) tellsApart() bool { return float64(countDistinct(k.IDs)) >= nearlyAll*float64(len(k.IDs)) }

// joinable returns the columns that may be part of an id, as a subject and a date are. Those whose
// header or form says so come first.
func (cs Columns) joinable() Columns {
	parts := cs.where(func(c Column) bool { return !c.read && c.identifies() })
	parts = append(parts, cs.where(func(c Column) bool { return !c.read && !c.identifies() && (c.worded() || whole(c.Numbers)) })...)
	return parts[:min(len(parts), mostJoined)]
}

func (c Column) identifies() bool {
	return c.dates != nil || c.named && (c.Cells != nil || whole(c.Numbers))
}

// occasion matches the header of a column that tells one row of a subject from another.
var occasion = regexp.MustCompile(`(?i)^((visit|wave|round|session|period|year|month|week|day|date|time)[-_. ]?)+(no|nr|num|number|id)?$`)

// Keys returns those to remember. A column serves alone if nearly all its cells differ, and by its header
// or its cells it is no measurement. If there is none but a count of the rows, several may serve together.
func (cs Columns) Keys() (keys []Key) {
	for _, c := range cs.unread() {
		const fewestTexts = 5 // fewer may be any categories
		plausible := c.identifies() || c.counter || len(c.Cells) >= fewestTexts && c.worded() || serial(c.Numbers)
		if !plausible {
			continue
		}
		if key := (Columns{c}).key(false); key.tellsApart() {
			keys = append(keys, key)
		}
	}
	slices.SortStableFunc(keys, func(a, b Key) int { return a.columns[0].doubt() - b.columns[0].doubt() })
	keys = keys[:min(len(keys), mostKeys)]
	occasions := cs.joinable().where(func(c Column) bool { return occasion.MatchString(c.Name) })
	for i, key := range keys {
		if c := key.columns[0]; len(occasions) > 0 && !occasion.MatchString(c.Name) && !lineNumber.MatchString(c.Name) {
			keys[i].Reused = true // the column may name a subject, whose next row comes on another occasion
			if i == 0 {
				keys = append(keys, append(occasions, c).key(false))
			}
		}
	}
	if !slices.ContainsFunc(keys, func(k Key) bool { return !k.Counter }) {
		parts := cs.joinable().where(func(c Column) bool { return c.identifies() && !c.counter && countDistinct(c.hashes(false)) > 1 })
		if len(parts) > 0 {
			keys = append(keys, parts.key(false))
		}
	}
	return keys
}

// doubt orders the columns by how likely they are to name their rows for good.
func (c Column) doubt() int {
	switch {
	case lineNumber.MatchString(c.Name) && c.counter:
		return 4
	case occasion.MatchString(c.Name):
		return 3
	case c.counter:
		return 2
	case !c.named:
		return 1
	}
	return 0
}

// Known returns the keys under which a ledger has rows, whether or not they tell these rows apart.
func (cs Columns) Known(ledger overlap.Ledger) []Key {
	return cs.known(cs.joinable(), ledger, false)
}

// known tries each unread column alone, and each set of two or more of the joinable ones.
func (cs Columns) known(joinable Columns, ledger overlap.Ledger, labels bool) (keys []Key) {
	choices := slicex.Map(cs.unread(), func(c Column) Columns { return Columns{c} })
	subsets := []Columns{nil}
	for _, c := range joinable {
		for _, subset := range subsets {
			subsets = append(subsets, append(slices.Clip(subset), c))
		}
	}
	choices = append(choices, slices.DeleteFunc(subsets, func(subset Columns) bool { return len(subset) < 2 })...)
	for _, choice := range choices {
		if ledger.Has(choice.nameHash()) {
			keys = append(keys, choice.key(labels))
		}
	}
	return keys
}
