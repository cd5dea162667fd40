package overlap

import (
	"cmp"
	"math"
	"slices"

	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

const (
	// keptIDs is the most rows that a Ledger lists, which take about 600 kB.
	keptIDs = 1 << 16
	// fewestIDs is the sample to which an old batch's list shrinks before it is dropped.
	fewestIDs = 128
	// A million new ids meet one of keptIDs by chance once in 4,000 times.
	idShift, valuesMask = 64 - 48, 1<<14 - 1
	everyID             = math.MaxUint64 >> idShift
	// Ids are taken to be those of single rows if they come again with other values at most changedShare
	// times as often as fresh rows would.
	changedShare = 0.2
	// fewestMeasured is how many measurements must be the same again before that is no chance.
	fewestMeasured = 3
)

// Key is a way to tell the rows of a file apart, such as a column of ids.
type Key struct {
	Name uint32   // the same in every file that has these columns
	IDs  []uint64 // a hash for each row, or 0 where it has no id
	// Rank has each row's number, if the ids are numbers. It may be nil.
	Rank []float64
	// Counter is set if the ids count the file's rows from its start, so that they may begin again in each.
	Counter bool
	// Reused is set if an id may well come again with another row, as a subject's does at another visit.
	Reused bool
}

// Ledger remembers the ids of the rows of one set, each with a hash of the row's values. An id that
// comes again with the same values shows a repeat, however few kinds of rows there are. One that comes
// with other values is a subject that has returned, or a count that has begun again.
//
// The zero value is empty. No method but UnmarshalText changes a ledger.
type Ledger struct{ lists []idList }

// idList is the rows of one batch under one key.
type idList struct {
	batch   int
	name    uint32
	counter bool
	reused  bool   // as the key was, or some of its ids had come before with other values
	limit   uint64 // it has every id up to this one
	entries []idEntry
	// These stand in for the rows where two ledgers are compared: their variety in percent, and the surprise
	// of each, in the order of their ids and in runUnits.
	variety, surprise int
}

type idEntry struct {
	id, values uint64
	row        int // in a file at hand; it is not stored
}

func compareEntries(a, b idEntry) int {
	return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.values, b.values), cmp.Compare(a.row, b.row))
}

// entries lists the ids in order. Without rows, all have the same values.
func (k Key) entries(rows []Row) (entries []idEntry) {
	if rows == nil {
		rows = make([]Row, len(k.IDs))
	}
	for i, id := range k.IDs {
		if id != 0 {
			entries = append(entries, idEntry{mix(id) >> idShift, mix(rows[i].hash()+id) & valuesMask, i})
		}
	}
	slices.SortFunc(entries, compareEntries)
	return entries
}

// IsZero reports whether the ledger is empty, and need not be stored.
func (l Ledger) IsZero() bool { return len(l.lists) == 0 }

// Add returns the ledger with the rows of one more batch, whose number is given, under each of the keys.
// rows is nil for ids alone.
func (l Ledger) Add(batch int, rows []Row, keys []Key) Ledger {
	if len(keys) == 0 {
		return l
	}
	lists, varied := slices.Clone(l.lists), int(math.Round(percent*variety(rows)))
	for _, key := range keys {
		added := idList{batch: batch, name: key.Name, counter: key.Counter, reused: key.Reused, limit: everyID, entries: key.entries(rows)}
		listed := slicex.Map(added.entries, func(e idEntry) int { return e.row })
		added.variety, added.surprise = varied, int(runUnits*surpriseInOrder(key.inOrder(rows, listed), pooled))/max(len(listed), 1)
		for _, old := range l.under(key.Name) {
			added.reused = added.reused || len(old.meet(added.entries, nil).differing) > 0
		}
		for i := range added.entries {
			added.entries[i].row = 0
		}
		if len(added.entries) > 0 {
			lists = append(lists, added)
		}
	}
	return thinned(lists)
}

// Then returns the ledger of the rows of both. The batches of next follow so many.
func (l Ledger) Then(next Ledger, batches int) Ledger {
	lists := slices.Clone(l.lists)
	for _, list := range next.lists {
		list.batch += batches
		lists = append(lists, list)
	}
	return thinned(lists)
}

// thinned keeps the ledger within keptIDs by cutting the oldest lists to samples, and then by dropping them.
func thinned(lists []idList) Ledger {
	excess := -keptIDs
	for _, list := range lists {
		excess += len(list.entries)
	}
	for i := 0; i < len(lists) && excess > 0; i++ {
		list := &lists[i]
		if keep := max(fewestIDs, len(list.entries)-excess); keep < len(list.entries) {
			list.limit = max(list.entries[keep].id, 1) - 1
			keep, _ = slices.BinarySearchFunc(list.entries, idEntry{id: list.limit + 1}, compareEntries)
			excess -= len(list.entries) - keep
			list.entries = list.entries[:keep]
		}
	}
	for ; excess > 0 || len(lists) > keptIDs; lists = lists[1:] {
		excess -= len(lists[0].entries)
	}
	return Ledger{lists}
}

// Has reports whether the ledger has rows under the key with this name.
func (l Ledger) Has(name uint32) bool {
	return slices.ContainsFunc(l.lists, func(list idList) bool { return list.name == name })
}

func (l Ledger) under(name uint32) []idList {
	return slicex.Filter(l.lists, func(list idList) bool { return list.name == name })
}

// meeting is what became of a list's ids in another file. Its slices hold rows of that file.
type meeting struct {
	same      []int // have an id and the values that the list has
	telling   []int // those of the same which might well have differed
	differing []int // one for each id whose values are others
	changed   []int // all the rows of those ids
}

// likely is the chance above which it tells nothing that one of an id's many rows is like an old one.
const likely = 0.8

// meet compares the list with some entries. An id agrees if its rows on one side are all among those on
// the other. frequency gives that of a row's outcome; if it is nil, only equal numbers of rows tell.
func (list idList) meet(entries []idEntry, frequency func(row int) float64) (m meeting) {
	for rest := list.entries; len(rest) > 0; {
		old := withID(rest, rest[0].id)
		rest = rest[len(old):]
		met := withID(entries, old[0].id)
		same := common(old, met)
		if len(same) < min(len(old), len(met)) {
			m.differing = append(m.differing, met[0].row)
			for _, e := range met {
				m.changed = append(m.changed, e.row)
			}
			continue
		}
		m.same = append(m.same, same...)
		if len(old) == len(met) || frequency != nil && slices.ContainsFunc(same, func(row int) bool {
			return 1-math.Pow(1-frequency(row), float64(max(len(old), len(met)))) <= likely
		}) {
			m.telling = append(m.telling, same...)
		}
	}
	return m
}

func withID(entries []idEntry, id uint64) []idEntry {
	start, _ := slices.BinarySearchFunc(entries, idEntry{id: id}, compareEntries)
	end := start
	for end < len(entries) && entries[end].id == id {
		end++
	}
	return entries[start:end]
}

// common returns the rows of met whose values old has too, each as often as it has them.
func common(old, met []idEntry) (rows []int) {
	for len(old) > 0 && len(met) > 0 {
		order := cmp.Compare(old[0].values, met[0].values)
		if order == 0 {
			rows = append(rows, met[0].row)
		}
		if order <= 0 {
			old = old[1:]
		}
		if order >= 0 {
			met = met[1:]
		}
	}
	return rows
}

// Repeat is the rows of a file that a ledger knows by their ids.
type Repeat struct {
	Finding
	// Old lists them in order. It is complete only if the finding is Exact.
	Old []int
	// Changed is the number of those that have other values than before.
	Changed int
	// Unique is set if no id is known to stand for more than one row.
	Unique bool
}

// Check returns the rows of a file that have come before under a key, or nil if there is no sign of any.
func (l Ledger) Check(rows []Row, key Key) *Repeat {
	lists := l.under(key.Name)
	if len(lists) == 0 {
		return nil
	}
	entries, outcomes := key.entries(rows), frequencies(rows)
	meetings, all := make([]meeting, len(lists)), meeting{}
	found := Repeat{Finding: Finding{Kind: Scattered, Exact: true}, Unique: true}
	for i, list := range lists {
		m := list.meet(entries, func(row int) float64 { return outcomes[rows[row].Outcome] })
		meetings[i] = m
		all.telling, all.differing, all.changed = append(all.telling, m.telling...), append(all.differing, m.differing...), append(all.changed, m.changed...)
		found.Unique = found.Unique && !list.reused && (!list.counter || !key.Counter || len(m.same) == 0)
	}
	all.telling = slicex.Union(all.telling)
	if len(all.telling) == 0 {
		return nil
	}
	// An id that has never been used twice needs no test of chance, and nor do a few equal measurements.
	varied := variety(rows)
	plain := float64(len(all.changed)) <= changedShare*varied*float64(len(all.telling)) &&
		(found.Unique || len(all.telling) >= fewestMeasured && varied >= measured || all.beyondChance(rows, key, 1))
	var undecided []int
	estimate := 0.0
	for i, m := range meetings {
		if len(m.same) == 0 || !plain && !m.beyondChance(rows, key, len(lists)) {
			if len(m.changed) == 0 {
				undecided = append(undecided, m.same...)
			}
			continue
		}
		found.First, found.Last = cmp.Or(found.First, lists[i].batch), lists[i].batch
		found.Exact = found.Exact && lists[i].limit == everyID && len(m.changed) == len(m.differing)
		found.Old, found.Changed = append(append(found.Old, m.same...), m.changed...), found.Changed+len(m.differing)
		estimate += float64(len(m.same)+len(m.changed)) * everyID / float64(max(lists[i].limit, 1))
	}
	if found.Old == nil {
		return nil
	}
	found.Old = slicex.Union(found.Old)
	found.Rows = len(found.Old)
	for _, row := range undecided {
		_, listed := slices.BinarySearch(found.Old, row)
		found.Exact = found.Exact && listed
	}
	if !found.Exact {
		found.Rows = int(min(estimate, float64(len(rows))))
	}
	return &found
}

// inOrder returns some rows in the order of their ids. They are weighed so, since numbers that are given
// to sorted rows go with the outcomes in every file.
func (k Key) inOrder(rows []Row, some []int) []Row {
	if k.Rank != nil {
		some = slices.SortedStableFunc(slices.Values(some), func(a, b int) int { return cmp.Compare(k.Rank[a], k.Rank[b]) })
	}
	return slicex.Pick(rows, some)
}

// beyondChance reports whether nearly all the ids agree, and fresh rows would hardly do so in any of so
// many lists.
func (m meeting) beyondChance(rows []Row, key Key, lists int) bool {
	agreed := key.inOrder(rows, m.telling)
	differing := len(m.differing)
	return len(m.changed) <= fewRows(len(agreed), variety(agreed)) &&
		surpriseInOrder(agreed, pooled)-logChoose(len(agreed)+differing, differing) > math.Log(float64(lists)/unlikely)
}

// Returning returns the rows whose ids the ledger has under a key, whatever their values.
func (l Ledger) Returning(key Key) (rows []int) {
	entries := key.entries(nil)
	for _, list := range l.under(key.Name) {
		m := list.meet(entries, nil)
		rows = slices.Concat(rows, m.same, m.changed)
	}
	return slicex.Union(rows)
}

// Shared is what two ledgers have in common.
type Shared struct {
	IDs  int // that both list
	Rows int // that seem to be the same in both, or 0
}

// Share compares two ledgers as Check does, with what their lists say of their rows in place of those.
func (l Ledger) Share(other Ledger) (shared Shared) {
	same, allowed := map[uint32]int{}, map[uint32]float64{} // by key, over the lists whose ids are unique
	pairs := float64(len(l.lists) * len(other.lists))
	for _, ours := range l.lists {
		for _, theirs := range other.under(ours.name) {
			m, varied := ours.meet(theirs.entries, nil), float64(min(ours.variety, theirs.variety))/percent
			agreed, differing := len(m.telling), len(m.differing)
			shared.IDs += len(m.same) + differing
			if !ours.reused && !theirs.reused && (!ours.counter || !theirs.counter) {
				same[ours.name] += agreed
				allowed[ours.name] += changedShare*varied*float64(agreed) - float64(len(m.changed))
			}
			surprise := float64(agreed*min(ours.surprise, theirs.surprise))/runUnits - logChoose(agreed+differing, differing)
			if len(m.changed) <= fewRows(agreed, varied) && surprise > math.Log(pairs/unlikely) {
				shared.Rows = max(shared.Rows, agreed)
			}
		}
	}
	for name, n := range same {
		if allowed[name] >= 0 {
			shared.Rows = max(shared.Rows, n)
		}
	}
	return shared
}
