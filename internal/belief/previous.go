package belief

import (
	"fmt"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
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
	batches, lacked, rows := old.batchesBeyond(&b.Manifest)
	if lacked == 0 {
		return nil
	}
	name, _, _ := nameOf(dir)
	warning := fmt.Sprintf("this %s replaces a belief in %s that had absorbed %s, of which the new one lacks %d (%s); "+
		"`stanwvo undo` brings it back now, and `stanwvo undo %s --to %s` at any later time",
		command, dir, Count(batches, "batch"), lacked, Count(rows, old.RealUnit()), problem.Quote(dir), name)
	if command == "fit" {
		warning += "; `stanwvo update` is what adds to a belief"
	}
	return []string{warning}
}

// batchesBeyond returns the number of the belief's batches, how many of them the other has not
// absorbed, and the rows or groups in those.
func (m *Manifest) batchesBeyond(other *Manifest) (batches, lacked, rows int) {
	absorbed := map[string]int{}
	for _, step := range other.History {
		if step.Batch != nil {
			absorbed[step.Batch.Fingerprint]++
		}
	}
	for _, step := range m.History {
		if step.Batch == nil {
			continue
		}
		batches++
		if absorbed[step.Batch.Fingerprint]--; absorbed[step.Batch.Fingerprint] < 0 {
			lacked, rows = lacked+1, rows+step.Rows
		}
	}
	return batches, lacked, rows
}
