package belief_test

import (
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/check"
	"github.com/stanwvo/stanwvo/internal/data/standata"
)

func TestReleasedBeliefsOpenAndKeepTheirMeaningInTheLatestFormat(t *testing.T) {
	dirs, _ := filepath.Glob("../../testdata/beliefs/*/belief")
	if len(dirs) == 0 {
		t.Fatal("there are no released beliefs")
	}
	for _, dir := range dirs {
		old, err := belief.Read(dir)
		if err != nil {
			t.Fatal(err)
		}
		want := map[string]string{"row": "rows", "group": "groups", "window": "series", "batch": "totals"}[old.Virtual.Unit]
		if old.Format >= belief.Format || old.Route != want {
			t.Errorf("%s has format %d and the route %q, want %s", dir, old.Format, old.Route, want)
		}
		copied, written := filepath.Join(t.TempDir(), "copy"), *old
		written.Twin = &belief.Twin{Rows: belief.Packed{{Set: 1, Weight: 0.1, Vals: []float64{math.Pi, math.Inf(-1)}}, {Weight: 3, Vals: []float64{}}}, Local: 0.5}
		if err := written.Write(copied, belief.Extras{}); err != nil {
			t.Fatal(err)
		}
		again, err := belief.Read(copied)
		if err != nil {
			t.Fatal(err)
		}
		if again.Format != belief.Format || !again.Reading.Same(old.Reading) || !reflect.DeepEqual(again.Twin, written.Twin) || !maps.EqualFunc(again.Data, old.Data, standata.Value.Equal) {
			t.Errorf("%s changed on its way through the latest format", dir)
		}
	}
}

func TestTheHistoryKeepsAnyFileName(t *testing.T) {
	dirs, _ := filepath.Glob("../../testdata/beliefs/*/belief")
	b, err := belief.Read(dirs[0])
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"a}\nhistory: []\n", "step: {x}, 'y' # z", strings.Repeat("a long name ", 30)} {
		b.History = append(b.History, belief.Step{Command: "update", From: []string{name}, Rows: 1})
	}
	dir := filepath.Join(t.TempDir(), "copy")
	if err := b.Write(dir, belief.Extras{}); err != nil {
		t.Fatal(err)
	}
	if again, err := belief.Read(dir); err != nil || !belief.Is(dir) || !reflect.DeepEqual(again.History, b.History) {
		t.Errorf("got %+v and the error %v, want %+v", again, err, b.History)
	}
}

func TestADamagedTwinIsRefused(t *testing.T) {
	text, err := belief.Packed{{Weight: 1, Vals: []float64{1, 2, 3}}}.MarshalText()
	if err != nil {
		t.Fatal(err)
	}
	for _, damaged := range [][]byte{text[:len(text)-8], slices.Concat(text[:24], []byte("AAAA"), text[28:]), []byte("twin")} {
		if err := new(belief.Packed).UnmarshalText(damaged); err == nil {
			t.Errorf("%s was read", damaged)
		}
	}
}

// A KL of d²/2 is a mean that is off by d sds.
func TestAccuracyIsWordedInSDs(t *testing.T) {
	m := belief.Manifest{Twin: &belief.Twin{}, Check: check.Verdict{Total: 0.005}}
	if got, want := m.Accuracy(), "means are within about 0.1 sd of a full refit (KL 0.005)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
