package predict

import (
	"maps"
	"slices"
	"strconv"
	"strings"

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
	// before is how many of a series' rows are there only as the past of the others.
	before int
	// cutsGroup is set if a dropped group has further rows in the next piece.
	cutsGroup bool
}

// cuts returns the ways to divide the job, the finest first. The last leaves it whole.
func (j Task) cuts() (ways [][]piece) {
	size := j.pieceRows()
	switch {
	case !j.divisible():
	case j.Recipe.Ordered:
		ways = append(ways, j.cutSeries(max(size, j.Memory)))
	case len(j.Recipe.Transient) > 0:
		ways = append(ways, j.cutGroups(size, true), j.cutGroups(size, false))
	default:
		ways = append(ways, j.cutGroups(size, true))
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
	if j.PieceValues > 0 {
		values = j.PieceValues
	}
	rows := 0
	for _, o := range j.Recipe.Observed {
		rows += j.rows(o) - j.Before
	}
	const fewest = 2 // one row could not show that it is tied to others
	return max(fewest, values*rows/max(1, rows, j.outcomeValues()))
}

// divisible reports whether some of the rows make data of their own.
func (j Task) divisible() bool {
	sets, groups := j.Recipe.Sets, j.groupSet()
	switch {
	case slices.ContainsFunc(sets, func(set *analysis.RowSet) bool { return len(set.Axis) == 0 }): // totals
		return false
	case j.Recipe.Ordered: // a forecast goes row by row as it is
		return j.Memory > 0 && j.Batch.Unknown == nil
	case groups == nil:
		return true
	}
	count := j.Data[groups.Size()].Vals[0]
	return len(j.Recipe.Renumbered) == len(sets)-1 && !slices.ContainsFunc(j.Recipe.Renumbered, func(index *flow.Var) bool {
		return slices.ContainsFunc(j.Data[index.Name].Vals, func(group float64) bool { return group < 1 || group > count })
	})
}

// groupSet returns the set whose rows are dropped groups, with parameters of their own, or nil.
func (j Task) groupSet() *analysis.RowSet {
	if len(j.Recipe.Transient) == 0 {
		return nil
	}
	return j.Recipe.SetSizing(j.Recipe.Transient[0])
}

func (j Task) cutSeries(size int) (pieces []piece) {
	set := j.Recipe.Sets[0]
	all := upTo(int(j.Data[set.Size()].Vals[0]))
	for start := j.Before; start < len(all); start += size {
		first := max(0, start-j.Memory)
		pieces = append(pieces, piece{rows: map[*analysis.RowSet][]int{set: all[first:min(start+size, len(all))]}, before: start - first})
	}
	return pieces
}

// member is a row of some set.
type member struct {
	set *analysis.RowSet
	row int
}

// members returns the rows of each dropped group. Without those, all the rows are of one.
func (j Task) members() [][]member {
	groups, all := j.groupSet(), make([][]member, 1)
	if groups != nil {
		all = make([][]member, int(j.Data[groups.Size()].Vals[0]))
		for _, index := range j.Recipe.Renumbered {
			set := j.Recipe.SetSizing(index)
			for row, group := range j.Data[index.Name].Vals {
				all[int(group)-1] = append(all[int(group)-1], member{set, row})
			}
		}
		return all
	}
	for _, set := range j.Recipe.Sets {
		for row := range int(j.Data[set.Size()].Vals[0]) {
			all[0] = append(all[0], member{set, row})
		}
	}
	return all
}

// cutGroups fills pieces with whole groups. One that is too large for a piece is cut too, if it may be.
func (j Task) cutGroups(size int, within bool) (pieces []piece) {
	groups, held := j.groupSet(), size
	for group, members := range j.members() {
		parts := [][]member{members}
		if within && len(members) > size {
			parts = slices.Collect(slices.Chunk(members, size))
		}
		for k, part := range parts {
			weight := max(1, len(part))
			if held+weight > size {
				pieces, held = append(pieces, piece{rows: map[*analysis.RowSet][]int{}}), 0
			}
			held += weight
			p := &pieces[len(pieces)-1]
			p.cutsGroup = k < len(parts)-1 && len(j.Recipe.Transient) > 0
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

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// narrowed returns the job as it would be if the piece were all the file.
func (j Task) narrowed(p piece) Task {
	if p.rows == nil {
		return j
	}
	out := j
	out.Data, out.Before = j.take(j.Data, p.rows), p.before
	for _, index := range j.Recipe.Renumbered {
		column := out.Data[index.Name].Vals
		for k, group := range column {
			at, _ := slices.BinarySearch(p.rows[j.groupSet()], int(group)-1)
			column[k] = float64(at + 1)
		}
	}
	out.Batch = standata.Batch{Data: out.Data, Unknown: map[string][]int{}}
	if j.Recipe.Ordered {
		set := j.Recipe.Sets[0]
		out.Offset += p.rows[set][0]
		out.Batch.Data = j.take(j.Data, map[*analysis.RowSet][]int{set: p.rows[set][p.before:]})
	}
	for _, v := range recipe.Vars(j.Recipe.Outcomes()) {
		for _, e := range elementsOf(v, out.Data[v.Name].Dims) {
			if _, unknown := slices.BinarySearch(j.Batch.Unknown[v.Name], j.fromPiece(p, e).place); unknown {
				out.Batch.Unknown[v.Name] = append(out.Batch.Unknown[v.Name], e.place)
			}
		}
		slices.Sort(out.Batch.Unknown[v.Name])
	}
	out.Posterior = nil
	for _, chain := range j.Posterior {
		out.Posterior = append(out.Posterior, j.takeDraws(chain, p))
	}
	return out
}

// take returns some data with only the given rows of each set.
func (j Task) take(data standata.Data, rows map[*analysis.RowSet][]int) standata.Data {
	out := maps.Clone(data)
	for _, set := range j.Recipe.Sets {
		for _, size := range set.Sizes {
			out[size.Name] = standata.Int(len(rows[set]))
		}
		for _, v := range set.Data {
			out[v.Name] = data[v.Name].Take(set.Axis[v], rows[set])
		}
	}
	return out
}

// takeDraws leaves out the parameters of the groups that a piece lacks, and numbers the others as it
// does. Only the draws of the latest batch have any.
func (j Task) takeDraws(chain *draws.Table, p piece) *draws.Table {
	if j.groupSet() == nil {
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
	out := element{of: e.of, index: slices.Clone(e.index)}
	out.index[set.Axis[e.of]] = p.row(set, e.index[set.Axis[e.of]])
	for axis, n := range j.Data[e.of.Name].Dims {
		out.place = out.place*n + out.index[axis]
	}
	return out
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
