package predict

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stanwvo/stanwvo/internal/data/datafile"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/predict/recipe"
	"github.com/stanwvo/stanwvo/internal/rewrite/analysis"
	"github.com/stanwvo/stanwvo/internal/stan/flow"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// pieceValues is how many outcomes are predicted at once. The embedded engine's memory grows with the
// square of that, and with fewer it spends its time in starting.
const pieceValues = 500

// piece is some rows that are predicted together.
type piece struct {
	// rows has, for each set, the rows of the joined data that the piece keeps, in their order. It is
	// nil if the piece is the whole job.
	rows map[*analysis.RowSet][]int
	// before is how many of the rows are there only as the past of the others, and offset how many come before those.
	before, offset int
	// cutsGroup is set if a group has further rows in the next piece, and those may depend on these.
	cutsGroup bool
}

// allRows is the reach of a row that depends on every earlier one.
const allRows = math.MaxInt32

// reach returns the number of earlier rows on which a row may depend.
func (j Task) reach() int {
	if !j.Recipe.Units.Sequential {
		return 0
	}
	return cmp.Or(j.Memory, allRows)
}

// cuts returns the ways to divide the job into pieces of about so many rows, the finest first. The last leaves it whole.
func (j Task) cuts(rows int) (ways [][]piece) {
	if j.divisible() {
		rows = max(rows, j.reach())
		ways = [][]piece{j.cut(rows, true), j.cut(rows, false)}
	}
	return append(slicex.Filter(ways, func(pieces []piece) bool { return len(pieces) > 1 }), []piece{{}})
}

// outcomeValues returns the number of values that the batch's outcomes have.
func (j Task) outcomeValues() (values int) {
	for _, t := range j.Recipe.Outcomes() {
		values += len(j.Batch.Data[t.Var.Name].Vals)
	}
	return values
}

func (j Task) pieceRows() int {
	// Every piece passes all the parameters to the engine, so there are fewer pieces where those are many.
	values := min(max(pieceValues, len(j.Posterior[0].Names)), 4*pieceValues)
	rows := 0
	for _, o := range j.Recipe.Observed {
		rows += j.rows(o.RowSet) - j.Before
	}
	const fewest = 2 // one row could not show that it is tied to others
	return max(fewest, values*rows/max(1, rows, j.outcomeValues()))
}

// divisible reports whether some of the rows make data of their own.
func (j Task) divisible() bool {
	sets, groups := j.Recipe.Sets, j.Recipe.GroupSet()
	switch {
	case slices.ContainsFunc(sets, func(set *analysis.RowSet) bool { return len(set.Axis) == 0 }): // all its data are one row
		return false
	case j.reach() > 0 && j.Batch.Unknown != nil: // a forecast needs the rows that were drawn before it
		return false
	case groups == nil:
		return true
	}
	count := float64(j.rows(groups))
	return len(j.Recipe.Renumbered) == len(sets)-1 && !slices.ContainsFunc(j.Recipe.Renumbered, func(index *flow.Var) bool {
		return slices.ContainsFunc(j.Data[index.Name].Vals, func(group float64) bool { return group < 1 || group > count })
	})
}

// member is a row of some set, from 0.
type member struct {
	set *analysis.RowSet
	row int
}

// members returns the batch's rows, group by group. If no set has the groups, all the rows are of one.
func (j Task) members() [][]member {
	groups, all := j.Recipe.GroupSet(), make([][]member, 1)
	if groups == nil {
		for _, set := range j.Recipe.Sets {
			for row := j.Before; row < j.rows(set); row++ {
				all[0] = append(all[0], member{set, row})
			}
		}
		return all
	}
	all = make([][]member, j.rows(groups))
	for _, index := range j.Recipe.Renumbered {
		set := j.Recipe.SetSizing(index)
		for row, group := range j.Data[index.Name].Vals {
			all[int(group)-1] = append(all[int(group)-1], member{set, row})
		}
	}
	return all
}

// cut fills pieces with whole groups. With within, one that is too large for a piece is cut too.
// Each piece begins with the earlier rows that it depends on.
func (j Task) cut(size int, within bool) (pieces []piece) {
	groups, free := j.Recipe.GroupSet(), 0
	for group, members := range j.members() {
		parts := [][]member{members}
		if within && len(members) > size {
			parts = slices.Collect(slices.Chunk(members, size))
		}
		for k, part := range parts {
			weight := max(1, len(part))
			if weight > free {
				pieces, free = append(pieces, j.pastOf(part)), size
			}
			free -= weight
			p := &pieces[len(pieces)-1]
			p.cutsGroup = k < len(parts)-1 && !j.Recipe.Units.Exchangeable && j.reach() == 0
			if groups != nil {
				p.rows[groups] = append(p.rows[groups], group)
			}
			for _, m := range part {
				p.rows[m.set] = append(p.rows[m.set], m.row)
			}
		}
	}
	for _, p := range pieces {
		for _, rows := range p.rows {
			slices.Sort(rows)
		}
	}
	return pieces
}

// pastOf returns a piece that has only the earlier rows on which some members depend.
func (j Task) pastOf(members []member) piece {
	p := piece{rows: map[*analysis.RowSet][]int{}}
	if len(members) > 0 {
		first := members[0]
		p.offset = j.start(first.row)
		for row := p.offset; row < first.row; row++ {
			p.rows[first.set] = append(p.rows[first.set], row)
			p.before++
		}
	}
	return p
}

// narrowed returns the job as it would be if the piece were all the file.
func (j Task) narrowed(p piece) Task {
	if p.rows == nil {
		return j
	}
	out := j
	out.Data, out.Before, out.Offset = j.take(p.rows), p.before, j.Offset+p.offset
	for _, index := range j.Recipe.Renumbered {
		column := out.Data[index.Name].Vals
		for k, group := range column {
			at, _ := slices.BinarySearch(p.rows[j.Recipe.GroupSet()], int(group)-1)
			column[k] = float64(at + 1)
		}
	}
	out.Batch = datafile.Batch{Data: out.Data, Unknown: map[string][]int{}}
	if set := j.Recipe.Sets[0]; p.before > 0 {
		out.Batch.Data = j.take(map[*analysis.RowSet][]int{set: p.rows[set][p.before:]})
	}
	for _, v := range recipe.Vars(j.Recipe.Outcomes()) {
		for _, e := range elementsOf(v, out.Data[v.Name].Dims) {
			if _, unknown := slices.BinarySearch(j.Batch.Unknown[v.Name], j.fromPiece(p, e).place); unknown {
				out.Batch.Unknown[v.Name] = append(out.Batch.Unknown[v.Name], e.place)
			}
		}
		slices.Sort(out.Batch.Unknown[v.Name])
	}
	out.Posterior = slicex.Map(j.Posterior, func(chain *draws.Table) *draws.Table { return j.takeDraws(chain, p) })
	return out
}

// take returns the data with only the given rows of each set.
func (j Task) take(rows map[*analysis.RowSet][]int) standata.Data {
	out := maps.Clone(j.Data)
	for _, set := range j.Recipe.Sets {
		for _, size := range set.Sizes {
			out[size.Name] = standata.Int(len(rows[set]))
		}
		for _, v := range set.Data {
			out[v.Name] = j.Data[v.Name].Take(set.Axis[v], rows[set])
		}
	}
	return out
}

// takeDraws leaves out the parameters of the groups that a piece lacks, and numbers the others as it
// does. Only the draws of the latest batch have any.
func (j Task) takeDraws(chain *draws.Table, p piece) *draws.Table {
	if j.Recipe.GroupSet() == nil {
		return chain
	}
	out := &draws.Table{Rows: make([][]float64, len(chain.Rows))}
	for c, name := range chain.Names {
		v := j.Recipe.Global(draws.Variable(name))
		if set := j.Recipe.SetSizing(v); set != nil {
			parts := strings.Split(name, ".")
			group, _ := strconv.Atoi(parts[1+set.Axis[v]])
			at, kept := slices.BinarySearch(p.rows[set], group-1)
			if !kept {
				continue
			}
			parts[1+set.Axis[v]] = strconv.Itoa(at + 1)
			name = strings.Join(parts, ".")
		}
		out.Names = append(out.Names, name)
		for s, row := range chain.Rows {
			out.Rows[s] = append(out.Rows[s], row[c])
		}
	}
	return out
}

// fromPiece returns an element of a piece as the job numbers it. Only data have a place then.
func (j Task) fromPiece(p piece, e element) element {
	set := j.Recipe.SetSizing(e.of)
	if p.rows == nil || set == nil {
		return e
	}
	return e.inRow(set, p.row(set, j.rowOf(e)), j.Data[e.of.Name].Dims)
}

// row returns the job's number for one of the piece's rows.
func (p piece) row(set *analysis.RowSet, row int) int {
	if p.rows == nil {
		return row
	}
	return p.rows[set][row]
}

// size returns the number of the piece's rows.
func (p piece) size() (size int) {
	for _, rows := range p.rows {
		size += len(rows)
	}
	return size
}
