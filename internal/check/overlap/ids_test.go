package overlap

import (
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// numbered returns the ids from first on.
func numbered(first, n int) Key {
	key := Key{Name: 1, Counter: first == 1}
	for i := range n {
		key.IDs, key.Rank = append(key.IDs, uint64(first+i)), append(key.Rank, float64(first+i))
	}
	return key
}

func TestOldRowsAreToldByTheirIDs(t *testing.T) {
	for _, c := range []struct {
		name, source      string
		batches           []int
		firstID, from, to int // the next file has the rows from one place up to another
	}{
		{"all again", "flips", []int{1000}, 1, 0, 1200},
		{"a window", "rare flips", []int{300}, 1, 290, 600},
		{"one row", "flips", []int{50}, 1000, 49, 100},
		{"many small batches", "flips", slices.Repeat([]int{3}, 40), 1, 0, 125},
		{"a few measurements", "measurements", []int{4}, 1, 0, 6},
	} {
		rows, ledger, absorbed := batchesOf(c.source, c.to)[0], Ledger{}, 0
		for i, n := range c.batches {
			ledger, absorbed = ledger.Add(i+1, rows[absorbed:absorbed+n], []Key{numbered(c.firstID+absorbed, n)}), absorbed+n
		}
		next, key := slices.Clone(rows[c.from:]), numbered(c.firstID+c.from, c.to-c.from)
		slices.Reverse(next)
		slices.Reverse(key.IDs)
		slices.Reverse(key.Rank)
		found := ledger.Check(next, key)
		if found == nil || !found.Exact || len(found.Old) != absorbed-c.from || found.Old[0] != c.to-absorbed {
			t.Errorf("%s: found %+v", c.name, found)
		}
	}
}

func TestCorrectedRowsAreStillOld(t *testing.T) {
	rows := batchesOf("flips", 500)[0]
	ledger := Ledger{}.Add(1, rows, []Key{numbered(1, 500)})
	for _, i := range []int{3, 200, 444} {
		rows[i].Outcome++
	}
	if found := ledger.Check(rows, numbered(1, 500)); found == nil || found.Rows != 500 || found.Changed != 3 {
		t.Errorf("found %+v", found)
	}
	if shared := ledger.Share(Ledger{}.Add(1, rows[:450], []Key{numbered(1, 450)})); shared.Rows != 447 {
		t.Errorf("in a merge, found %+v", shared)
	}
}

// Every batch is drawn afresh and numbered from 1. The test allows one question in 1,000.
func TestIDsThatBeginAgainAreNoRepeat(t *testing.T) {
	checks, questions := 0, 0
	for name, source := range sources {
		for arranged, order := range orders {
			for seed, n := range []int{1, 2, 5, 12, 30, 80, 300} {
				r, ledger := seeded(seed), Ledger{}
				for batch := 1; batch <= 6; batch++ {
					rows := hashed(order(r, source.draw(r, n+r.IntN(2)*r.IntN(n+1))))
					checks++
					if found := ledger.Check(rows, numbered(1, len(rows))); found != nil {
						questions++
						t.Logf("%s, %s, batch %d of %d rows: %s", name, arranged, batch, len(rows), &found.Finding)
					}
					site := Ledger{}.Add(1, rows, []Key{numbered(1, len(rows))})
					checks++
					if ledger.Share(site).Rows > 0 {
						questions++
						t.Logf("%s, %s, batch %d of %d rows, in a merge", name, arranged, batch, len(rows))
					}
					ledger = ledger.Add(batch, rows, []Key{numbered(1, len(rows))})
				}
			}
		}
	}
	if float64(questions) > unlikely*float64(checks) {
		t.Errorf("%d of %d files are suspected", questions, checks)
	}
}

// A subject gives its last answer again four times in five.
func TestSubjectsMayReturnWithNewRows(t *testing.T) {
	for seed := range 50 {
		r, ledger := seeded(seed), Ledger{}
		points := sources["flips"].draw(r, 150)
		for wave := 1; wave <= 4; wave++ {
			if found := ledger.Check(hashed(points), numbered(1001, 150)); found != nil {
				t.Fatalf("seed %d, wave %d: found %s", seed, wave, &found.Finding)
			}
			ledger = ledger.Add(wave, hashed(points), []Key{numbered(1001, 150)})
			for i := range points {
				points[i].y = math.Abs(points[i].y - flip(r, 0.2))
			}
		}
	}
}

func TestALedgerIsBoundedAndThenOnlyEstimates(t *testing.T) {
	const n = 50_000
	b, ledger := batchesOf("flips", n, n, n), Ledger{}
	for i, rows := range b {
		ledger = ledger.Add(i+1, rows, []Key{numbered(1+i*n, n)})
	}
	text, _ := ledger.MarshalText()
	var read Ledger
	must(t, read.UnmarshalText(text))
	if len(text) > 650_000 || !reflect.DeepEqual(read, ledger) {
		t.Errorf("it takes %d bytes, or is read as another", len(text))
	}
	// A sample of 128 has a standard error of 9%.
	if found := read.Check(b[0], numbered(1, n)); found == nil || found.Exact || found.Rows < n*7/10 {
		t.Errorf("the oldest batch: found %v", found)
	}
	if found := read.Check(b[2][n-10:], numbered(1+3*n-10, 10)); found == nil || !found.Exact || found.Rows != 10 {
		t.Errorf("the newest rows: found %v", found)
	}
}

func TestACorrectedFileIsFoundAfterManyOthers(t *testing.T) {
	changes := map[string]func(*rand.Rand, []point) []point{
		"as it was":     func(_ *rand.Rand, p []point) []point { return p },
		"less a row":    func(_ *rand.Rand, p []point) []point { return slices.Delete(p, 150, 151) },
		"with new rows": func(r *rand.Rand, p []point) []point { return append(p, sources["flips"].draw(r, 100)...) },
		"shuffled":      shuffled,
	}
	for _, name := range []string{"regression", "logistic", "measurements", "small counts", "flips", "grid, flips"} {
		r, sketch := seeded(1), Sketch{}
		var sent []point
		for batch := 1; batch <= 60; batch++ {
			points := sources[name].draw(r, 400)
			sketch = sketch.Add(hashed(points))
			if batch == 5 {
				sent = points
			}
		}
		for _, i := range []int{2, 170, 260, 398} {
			sent[i].y = 1 - sent[i].y
		}
		for how, change := range changes {
			if how == "shuffled" && (name == "flips" || name == "small counts") {
				continue // only their order tells such rows apart
			}
			rows := hashed(change(r, slices.Clone(sent)))
			if found := sketch.Check(rows); found == nil || found.Kind != Corrected || found.First != 5 {
				t.Errorf("%s, %s: found %#v", name, how, found)
			}
		}
		if found := Between(sketch, sketchOf(hashed(sent))); found == nil || found.First != 5 {
			t.Errorf("%s, in a merge: found %#v", name, found)
		}
	}
}

// A belief may come from someone else, so whatever is read must be safe to use.
func FuzzLedger(f *testing.F) {
	rows, c := batchesOf("regression", 30)[0], codec{}
	c.ledger(new(Ledger{}.Add(1, rows, []Key{numbered(1, 30)})))
	f.Add(c.data)
	f.Fuzz(func(t *testing.T, data []byte) {
		var l Ledger
		data = binary.BigEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
		if l.UnmarshalText(base64.RawURLEncoding.AppendEncode(nil, data)) != nil {
			return
		}
		if found := l.Then(l, 1).Check(rows, numbered(1, 30)); found != nil && found.Rows > len(rows) {
			t.Errorf("found %+v", found)
		}
	})
}
