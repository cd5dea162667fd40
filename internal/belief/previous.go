package belief

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// Previous returns where the belief that dir last replaced is kept, and whether one is there.
func Previous(dir string) (path string, kept bool) {
	path, err := safedir.Previous(dir)
	if err != nil {
		return "", false
	}
	return spelledFrom(dir, path), exists(path)
}

// Displaces returns the warnings to give once b is written to dir: one if the belief there has
// batches that b lacks, and otherwise none. Ask before writing, under safedir's lock.
func (b *Belief) Displaces(dir string) []string {
	if !exists(dir, ManifestFile) {
		return nil
	}
	command := b.History[len(b.History)-1].Command
	old, err := Read(dir)
	if err != nil {
		previous, _ := Previous(dir)
		return []string{fmt.Sprintf("this %s replaces a belief in %s that could not be read; it is kept in %s, and `stanwvo show` lists it", command, dir, previous)}
	}
	batches := slicex.Filter(old.History, func(s Step) bool { return s.Batch != nil })
	lacked := Manifest{History: slicex.Pick(batches, lacking(fingerprints(b.History...), fingerprints(batches...)))}
	if lacked.History == nil {
		return nil
	}
	name, _, _ := nameOf(dir)
	warning := fmt.Sprintf("this %s replaces a belief in %s that had absorbed %s, of which the new one lacks %d (%s); "+
		"`stanwvo undo` brings it back now, and `stanwvo undo %s --to %s` at any later time",
		command, dir, Count(len(batches), "batch"), len(lacked.History), Count(lacked.Absorbed(), old.RealUnit()), problem.Quote(dir), name)
	if command == "fit" {
		warning += "; `stanwvo update` is what adds to a belief"
	}
	return []string{warning}
}
