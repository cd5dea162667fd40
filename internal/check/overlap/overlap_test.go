package overlap

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"errors"
	"hash/crc32"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"gopkg.in/yaml.v3"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// readCase returns the rows of a file in testdata/cases. design may be "".
func readCase(t *testing.T, name, design, outcome string) []Row {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../../testdata/cases", name))
	must(t, err)
	columns := map[string][]float64{}
	if filepath.Ext(name) == ".json" {
		var values map[string]json.RawMessage
		must(t, json.Unmarshal(text, &values))
		for key, value := range values {
			if column := []float64(nil); json.Unmarshal(value, &column) == nil {
				columns[key] = column
			}
		}
	} else {
		lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		must(t, err)
		for _, line := range lines[1:] {
			for j, cell := range line {
				x, err := strconv.ParseFloat(cell, 64)
				must(t, err)
				columns[lines[0][j]] = append(columns[lines[0][j]], x)
			}
		}
	}
	points := make([]point, len(columns[outcome]))
	for i := range points {
		points[i].y = columns[outcome][i]
		if design != "" {
			points[i].x = columns[design][i]
		}
	}
	if len(points) == 0 {
		t.Fatalf("%s has no %s", name, outcome)
	}
	return hashed(points)
}

func sketchOf(batches ...[]Row) (s Sketch) {
	for _, rows := range batches {
		s = s.Add(rows)
	}
	return s
}

// batchesOf draws batches of the given sizes.
func batchesOf(source string, sizes ...int) (batches [][]Row) {
	r := seeded(len(sizes))
	for _, n := range sizes {
		batches = append(batches, hashed(sources[source].draw(r, n)))
	}
	return batches
}

func wantFinding(t *testing.T, found *Finding, kind Kind, text string) {
	t.Helper()
	if found == nil || found.Kind != kind || found.String() != text {
		t.Errorf("found %#v, want %s (kind %d)", found, text, kind)
	}
}

func wantNone(t *testing.T, found *Finding) {
	t.Helper()
	if found != nil {
		t.Errorf("found %#v, want nothing", found)
	}
}

func wantOld(t *testing.T, s Sketch, rows []Row, want int) {
	t.Helper()
	if old, err := s.NewRows(rows); err != nil || old != want {
		t.Fatalf("NewRows = %d, %v; want %d", old, err, want)
	}
}

func TestEverydayMistakes(t *testing.T) {
	for _, empty := range []Sketch{{}, Sketch{}.Private()} {
		flips := empty.Add(readCase(t, "cumulative-flips/1.json", "", "y"))
		wantFinding(t, flips.Check(readCase(t, "cumulative-flips/2.json", "", "y")), Cumulative, "500 rows of batch 1")
		wantOld(t, flips, readCase(t, "cumulative-flips/2.json", "", "y"), 500)

		controls := empty.Add(readCase(t, "controls-in-every-file/1.json", "", "y0"))
		wantFinding(t, controls.Check(readCase(t, "controls-in-every-file/2.json", "", "y0")), Same, "150 rows of batch 1")
		treated := empty.Add(readCase(t, "controls-in-every-file/1.json", "trt", "y"))
		wantNone(t, treated.Suspect(readCase(t, "controls-in-every-file/2.json", "trt", "y")))

		results := empty.Add(readCase(t, "one-result-repeats/1.json", "", "y")).Add(readCase(t, "one-result-repeats/2.json", "", "y"))
		wantNone(t, results.Suspect(readCase(t, "one-result-repeats/3.json", "", "y")))
	}
	sorted := sketchOf(readCase(t, "cumulative-sorted/1.csv", "x", "y"))
	wantFinding(t, sorted.Check(readCase(t, "cumulative-sorted/2.csv", "x", "y")), Scattered, "about 60 rows of batch 1")
	if _, err := sorted.NewRows(readCase(t, "cumulative-sorted/2.csv", "x", "y")); !errors.Is(err, ErrNoOldRows) {
		t.Errorf("NewRows of a sorted file: %v", err)
	}
}

func TestWholeFilesAreFoundAnywhere(t *testing.T) {
	b := batchesOf("flips", 100, 120, 140, 30, 30)
	for _, s := range []Sketch{sketchOf(b[:3]...), sketchOf(b[:3]...).Private()} {
		wantFinding(t, s.Check(b[1]), Same, "120 rows of batch 2")
		wantFinding(t, s.Check(slices.Concat(b[3], b[1], b[4])), Cumulative, "120 rows of batch 2")
		wantFinding(t, s.Check(slices.Concat(b...)), Cumulative, "360 rows of batches 1 to 3")
		wantNone(t, s.Check(nil))
	}
	b = batchesOf("regression", 40, 30)
	private := sketchOf(nil, b[0]).Private()
	slices.Reverse(b[0])
	wantFinding(t, private.Check(b[0]), Same, "40 rows of batch 2")
	wantFinding(t, private.Check(slices.Concat(b...)), Scattered, "40 rows of batch 2")
}

func TestRowsThatCameOneByOneAreFound(t *testing.T) {
	rows := batchesOf("flips", 101)[0]
	s := sketchOf(slices.Collect(slices.Chunk(rows[:100], 1))...)
	wantFinding(t, s.Check(rows), Cumulative, "100 rows of batches 1 to 100")
	wantOld(t, s, rows, 100)
}

func TestACorrectedRowHidesNothing(t *testing.T) {
	for source, kind := range map[string]Kind{"flips": Window, "regression": Corrected} {
		rows := batchesOf(source, 300)[0]
		s := sketchOf(rows[:200])
		rows[100].Outcome++
		wantFinding(t, s.Check(rows), kind, "about 200 rows of batch 1")
		if _, err := s.NewRows(rows); !errors.Is(err, ErrNoOldRows) {
			t.Errorf("NewRows of a corrected file: %v", err)
		}
	}
}

// The design points decide most outcomes, so long stretches come again: without the rest of the file
// to go by, about 1 in 40 of these would be taken for a window.
func TestAPanelThatMovesOnIsNoWindow(t *testing.T) {
	panel := source(func(r *rand.Rand, i int) point { return point{grid(i), flip(r, logistic(5*grid(i)))} })
	for seed := range 300 {
		r := seeded(seed)
		wantNone(t, sketchOf(hashed(panel.draw(r, 200))).Check(hashed(panel.draw(r, 210)[5:])))
	}
}

func TestSmallOverlapsAreOnlySuspected(t *testing.T) {
	rows := batchesOf("measurements", 30)[0]
	s := sketchOf(rows[:13])
	wantNone(t, s.Check(rows))
	wantFinding(t, s.Suspect(rows), Cumulative, "13 rows of batch 1")
	wantFinding(t, sketchOf(rows[:20]).Check(rows), Cumulative, "20 rows of batch 1")
}

func TestNewRowsOfFilesThatGrow(t *testing.T) {
	t.Run("two, in turn, for longer than files are kept", func(t *testing.T) {
		for _, s := range []Sketch{{}, Sketch{}.Private()} {
			files := batchesOf("flips", 400, 400)
			s = s.Add(files[0][:100]).Add(files[1][:100])
			for old := 100; old < 400; old += 3 {
				for _, rows := range files {
					wantOld(t, s, rows[:old+3], old)
					s = s.AddRest(rows[:old+3], old)
				}
			}
			wantOld(t, s, files[0], 400)
			if s.Rows() != 800 {
				t.Errorf("%d rows were absorbed, want 800", s.Rows())
			}
		}
	})
	t.Run("after a merge", func(t *testing.T) {
		b := batchesOf("flips", 50, 5, 60, 7)
		wantOld(t, Merge(sketchOf(b[2]), sketchOf(b[0], b[1])), slices.Concat(b[0], b[1], b[3]), 55)
	})
	t.Run("from batches that were joined", func(t *testing.T) {
		b := batchesOf("flips", 50, 60, 70, 2, 9)
		wantOld(t, sketchOf(b[:3]...), slices.Concat(b[1], b[2], b[4]), 130)
		if old, err := sketchOf(b[:4]...).NewRows(slices.Concat(b[2:]...)); err == nil || !strings.Contains(err.Error(), "by chance") {
			t.Errorf("two rows that may be old or new: got %d, %v", old, err)
		}
		if old, err := sketchOf(b[:3]...).NewRows(slices.Concat(b[2], b[4], b[0])); err == nil || !strings.Contains(err.Error(), "50 rows of batch 1") {
			t.Errorf("old rows after the new: got %d, %v", old, err)
		}
	})
	t.Run("not from a row that fits by chance", func(t *testing.T) {
		b := batchesOf("flips", 50, 60)
		for _, s := range []Sketch{{}, sketchOf(b[0][:1], b[1])} {
			if old, err := s.NewRows(b[0]); !errors.Is(err, ErrNoOldRows) {
				t.Errorf("got %d, %v", old, err)
			}
			wantOld(t, s, nil, 0)
		}
	})
}

func TestBetween(t *testing.T) {
	b := batchesOf("flips", 100, 200, 300)
	wantNone(t, Between(sketchOf(b[0], b[1]), sketchOf(b[2])))
	wantFinding(t, Between(sketchOf(b[0], b[1]), sketchOf(b[2], b[1]).Private()), Same, "200 rows of batch 2")
	wantFinding(t, Between(sketchOf(b[0], b[1]).Private(), sketchOf(slices.Concat(b[:2]...))), Same, "300 rows of batches 1 to 2")
	wantFinding(t, Between(Merge(sketchOf(b[0]), sketchOf(b[1], b[2])), sketchOf(b[2])), Same, "300 rows of batch 3")
	if found := Between(sketchOf(b[1]), sketchOf(slices.Concat(b[1:]...))); found == nil || found.Kind != Window {
		t.Errorf("a file and its continuation: found %#v", found)
	}
	for _, source := range []string{"measurements", "regression", "logistic"} {
		r := seeded(1)
		points := sources[source].draw(r, 2500)
		ours, theirs := shuffled(r, slices.Clone(points[:2000])), shuffled(r, points[500:])
		// They share 1,500 rows, and the sample's standard error is 77.
		if found := Between(sketchOf(hashed(ours)), sketchOf(hashed(theirs))); found == nil || math.Abs(float64(found.Rows-1500)) > 300 {
			t.Errorf("%s: found %#v", source, found)
		}
	}
}

func marshal(t testing.TB, s Sketch) string {
	text, err := s.MarshalText()
	must(t, err)
	return string(text)
}

func TestSizeIsBounded(t *testing.T) {
	batches := batchesOf("regression", slices.Repeat([]int{200}, 1100)...)
	s := sketchOf(batches...)
	early, late, merged := len(marshal(t, sketchOf(batches[:50]...))), len(marshal(t, s)), len(marshal(t, Merge(s, s, s, s)))
	t.Logf("%d bytes after 50 batches, %d after 1,100, %d merged, %d private", early, late, merged, len(marshal(t, s.Private())))
	if early > 13_000+50*300 || max(late, merged) > 13_000+keptParts*300 {
		t.Errorf("%d bytes after 50 batches, %d after 1,100 and %d merged", early, late, merged)
	}
	wantFinding(t, s.Check(batches[0]), Same, "200 rows of batch 1")
	all := slices.Concat(batches[:900]...)
	slices.Reverse(all)
	if found := s.Check(all); found == nil || found.Rows < 160_000 {
		t.Errorf("180,000 old rows: found %#v", found)
	}
}

func TestPrivateKeepsOnlyWholeFiles(t *testing.T) {
	b := batchesOf("regression", 200, 1, 200)
	open := sketchOf(b[0])
	before := marshal(t, open)
	for _, s := range []Sketch{open.Private().Add(b[1]).Add(b[2]), Merge(open, sketchOf(b[1]), Sketch{}.Private()).Add(b[2])} {
		if len(s.files) != 2 || s.sample.kinds != nil || s.sample.designs != nil || s.parts != nil {
			t.Errorf("it holds %d files and the sample %v", len(s.files), s.sample)
		}
		for _, f := range s.files {
			if want := (file{first: f.first, last: f.last, whole: f.whole, bag: f.bag}); !reflect.DeepEqual(f, want) || f.whole.rows != 200 {
				t.Errorf("it holds %+v", f)
			}
		}
	}
	if marshal(t, open) != before {
		t.Error("the sketch that they were made from has changed")
	}
}

func TestYAML(t *testing.T) {
	type manifest struct {
		Sets []Sketch `yaml:"sets"`
		None Sketch   `yaml:"none,omitempty"`
	}
	b := batchesOf("regression", 200, 0, 300)
	written := manifest{Sets: []Sketch{{}, Sketch{}.Private(), sketchOf(b...), sketchOf(b...).Private()}}
	text, err := yaml.Marshal(written)
	must(t, err)
	var read manifest
	must(t, yaml.Unmarshal(text, &read))
	if !reflect.DeepEqual(read, written) || strings.Contains(string(text), "none:") {
		t.Errorf("%s\nis read as %+v", text, read)
	}
	word := marshal(t, written.Sets[2])
	for _, damaged := range []string{"", "?", word[:100], word + "AA", word[:50] + word[51:52] + word[50:51] + word[52:]} {
		if err := new(Sketch).UnmarshalText([]byte(damaged)); err == nil {
			t.Errorf("%.60q is read", damaged)
		}
	}
}

// Beliefs store sketches, so one that an earlier release wrote must go on knowing its rows.
func TestStoredSketch(t *testing.T) {
	text, err := os.ReadFile("testdata/cumulative-sorted.txt")
	must(t, err)
	var s Sketch
	must(t, s.UnmarshalText(text))
	rows := readCase(t, "cumulative-sorted/1.csv", "x", "y")
	wantOld(t, s, rows, 60)
	wantFinding(t, s.Check(slices.Concat(rows[20:], batchesOf("regression", 20)[0])), Window, "about 40 rows of batch 1")
	wantFinding(t, s.Check(readCase(t, "cumulative-sorted/2.csv", "x", "y")), Scattered, "about 60 rows of batch 1")
}

// A belief may come from someone else, so whatever is read must be safe to use.
func FuzzSketch(f *testing.F) {
	b := batchesOf("regression", 30, 2)
	for _, s := range []Sketch{sketchOf(b[1]), sketchOf(b...), sketchOf(b...).Private()} {
		c := codec{}
		c.sketch(&s)
		f.Add(c.data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var s Sketch
		data = binary.BigEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
		if s.UnmarshalText(base64.RawURLEncoding.AppendEncode(nil, data)) != nil {
			return
		}
		rows := slices.Concat(b...)
		old, _ := s.NewRows(rows)
		for _, found := range []*Finding{s.Check(rows), Between(s, Merge(s, s).AddRest(rows, old))} {
			if found != nil && !(found.Rows > 0 && found.Chance < unlikely) {
				t.Errorf("found %#v", found)
			}
		}
	})
}

func TestArithmetic(t *testing.T) {
	for _, n := range []int64{0, 1, 2, 1000, 1 << 40} {
		if want := new(big.Int).Exp(big.NewInt(base), big.NewInt(n), big.NewInt(prime)); power(int(n)) != want.Uint64() {
			t.Errorf("power(%d) = %d, but math/big gives %d", n, power(int(n)), want)
		}
	}
	want := distuv.Binomial{N: 40, P: 0.3}.Survival(19)
	if got := math.Exp(-surpriseOfAtLeast(20, slices.Repeat([]float64{0.3}, 40))); math.Abs(got/want-1) > 1e-9 {
		t.Errorf("at least 20 of 40 has probability %g, but the binomial gives %g", got, want)
	}
	// Runs of 2 and 1 and a free one: Poisson(2 | 2) × Poisson(1 | 1) = 2e⁻³, by hand.
	if got := surpriseInOrder([]Row{{0, 1}, {0, 1}, {0, 0}, {0, 1}}, pooled); math.Abs(got-(3-math.Ln2)) > 2.0/runUnits {
		t.Errorf("the surprise of 1 1 0 1 is %g", got)
	}
}

func BenchmarkMillionRows(b *testing.B) {
	batches := batchesOf("regression", append(slices.Repeat([]int{1000}, 100), 1_000_000)...)
	s := sketchOf(batches[:100]...)
	for b.Loop() {
		s.Check(batches[100])
		s.Add(batches[100])
	}
}
