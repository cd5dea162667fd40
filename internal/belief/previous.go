package belief

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
)

// Previous returns where the belief that dir last replaced is kept, and whether one is there. The
// path is spelled from dir, unless that would lead elsewhere, as it does if dir is a link.
func Previous(dir string) (path string, kept bool) {
	path, err := safedir.Previous(dir)
	if err != nil {
		return "", false
	}
	short := filepath.Join(dir, "..", filepath.Base(path))
	if resolved, err := safedir.Resolve(short); err == nil && resolved == path {
		return short, exists(path)
	}
	return path, exists(path)
}

// Displaces returns the warnings to give once b is written to dir: one if the belief there has
// batches that b lacks, and otherwise none. Ask before writing, under safedir's lock.
func (b *Belief) Displaces(dir string) []string {
	if !exists(dir, ManifestFile) {
		return nil
	}
	command := b.History[len(b.History)-1].Command
	previous, _ := Previous(dir)
	old, err := Read(dir)
	if err != nil {
		return []string{fmt.Sprintf("this %s replaces a belief in %s that could not be read; it is kept in %s until the next replacement", command, dir, previous)}
	}
	batches, lacked, rows := old.batchesBeyond(&b.Manifest)
	if lacked == 0 {
		return nil
	}
	warning := fmt.Sprintf("this %s replaces a belief in %s that had absorbed %s, of which the new one lacks %d (%s); "+
		"it is kept in %s until the next replacement, and `stanwvo undo` brings it back",
		command, dir, countBatches(batches), lacked, Count(rows, old.Virtual.Unit), previous)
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

func countBatches(n int) string {
	if n == 1 {
		return "1 batch"
	}
	return fmt.Sprintf("%d batches", n)
}

// Undo swaps the belief in dir, which may be damaged or deleted, with the one that it replaced, and
// returns that one. The caller holds safedir's lock on dir.
func Undo(dir string) (*Belief, error) {
	previous, kept := Previous(dir)
	if err := checkUndoable(dir, kept); err != nil {
		return nil, err
	}
	if !kept {
		return nil, problem.Hint(fmt.Errorf("%s has no earlier belief to bring back: there is no %s", dir, previous),
			"one is kept when fit, update or merge replaces a belief; it stays behind if the belief is moved or renamed")
	}
	b, err := Read(previous)
	if err != nil {
		return nil, err
	}
	err = safedir.Restore(dir, Entries)
	if err != nil && problem.HintOf(err) == "" {
		err = problem.Hint(err, "nothing has been changed; see that the disk of %s has room and may be written to", dir)
	}
	return b, err
}

// Forget deletes the belief that dir replaced, and reports whether there was one. The caller holds
// safedir's lock on dir.
func Forget(dir string) (bool, error) {
	previous, kept := Previous(dir)
	if !kept {
		return false, checkUndoable(dir, false)
	}
	err := safedir.Forget(dir, Entries)
	if err != nil && problem.HintOf(err) == "" {
		err = problem.Hint(err, "see that you may delete %s", previous)
	}
	return true, err
}

// checkUndoable refuses a dir that holds something other than a belief, or nothing at all unless
// an earlier belief is kept.
func checkUndoable(dir string, kept bool) error {
	if exists(dir, ManifestFile) {
		return nil
	}
	resolved, _ := safedir.Resolve(dir) // the lock is held, so it resolves
	entries, err := os.ReadDir(resolved)
	if kept && (errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0) {
		return nil
	}
	if _, err = Read(dir); kept {
		return problem.Hint(err, "move %s away, and the earlier belief can be brought back in its place", dir)
	}
	return err
}

// exists reports whether dir, or the entry of it that is named, is there.
func exists(dir string, entry ...string) bool {
	resolved, err := safedir.Resolve(dir)
	if err == nil {
		_, err = os.Lstat(filepath.Join(resolved, filepath.Join(entry...)))
	}
	return err == nil
}
