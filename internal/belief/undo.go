package belief

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/stanwvo/stanwvo/internal/sys/problem"
	"github.com/stanwvo/stanwvo/internal/sys/safedir"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// ErrThere is what [Undo] returns if the belief is the one that was asked for.
var ErrThere = errors.New("the belief is at that step already")

// Undo brings back an earlier belief in place of the one in dir, which may be damaged or deleted and
// is kept in its turn. to is the number of a step, the name of an [Earlier] belief, or "" for the one
// that was last replaced. The caller holds safedir's lock on dir.
func Undo(dir, to string) (*Belief, error) {
	if err := checkUndoable(dir); err != nil {
		return nil, err
	}
	b, path, err := find(dir, to)
	if err != nil {
		return nil, err
	}
	if err := safedir.Restore(dir, path, Entries); err != nil {
		return nil, problem.OrHint(err, "nothing has been changed; see that the disk of %s has room and may be written to", dir)
	}
	b.tidy(dir, math.MaxInt, false) // going back makes no belief too old
	return b, nil
}

// find returns the earlier belief that to names, and its resolved path.
func find(dir, to string) (b *Belief, path string, err error) {
	if to == "" {
		return findPrevious(dir)
	}
	step, _ := strconv.Atoi(to)
	present, damaged := Read(dir)
	if name, _, _ := nameOf(dir); damaged == nil && (to == name || step == len(present.History)) {
		return nil, "", ErrThere
	}
	var unreadable error
	for _, v := range versions(dir) {
		if v.Name != to && (v.Steps != step || step == 0) {
			continue
		}
		b, err := Read(spelledFrom(dir, v.Path))
		if err != nil {
			unreadable = cmp.Or(unreadable, err)
			continue
		}
		// A step may lie ahead, if it has been undone.
		if v.Name == to || damaged != nil || present.follows(v) || b.follows(present.version()) {
			return b, v.Path, nil
		}
	}
	if damaged != nil {
		present = &Belief{}
	}
	return nil, "", cmp.Or(unreadable, present.notKept(dir, to))
}

func findPrevious(dir string) (*Belief, string, error) {
	previous, kept := Previous(dir)
	if !kept {
		hint := "one is kept when fit, update or merge replaces a belief; it stays behind if the belief is moved or renamed"
		if len(safedir.Earlier(dir)) > 0 {
			hint = "`stanwvo show` lists older ones, which --to brings back"
		}
		return nil, "", problem.Hint(fmt.Errorf("%s has no earlier belief to bring back: there is no %s", dir, previous), "%s", hint)
	}
	b, err := Read(previous)
	path, _ := safedir.Previous(dir) // it has just been located
	return b, path, err
}

// notKept says why to names nothing, and what can be brought back.
func (m *Manifest) notKept(dir, to string) error {
	var err error
	switch step, notNumber := strconv.Atoi(to); {
	case notNumber != nil:
		err = fmt.Errorf("no belief named %q is kept beside %s", to, dir)
	case step < 1 || step > len(m.History):
		err = fmt.Errorf("%s has no step %d", dir, step)
	default:
		err = fmt.Errorf("step %d of %s is not kept: only the last %d steps that were made in this directory are, until --forget", step, dir, keptSteps)
	}
	if choices := Choices(m.ListEarlier(dir)); choices != "" {
		return problem.Hint(err, "--to takes %s; `stanwvo show` tells what they are", choices)
	}
	return problem.Hint(err, "no earlier belief is beside it; they stay behind if a belief is moved, renamed or written with -o")
}

// Forget deletes all the beliefs that dir has replaced, and returns how many there were. The caller
// holds safedir's lock on dir.
func Forget(dir string) (int, error) {
	count := len(safedir.Earlier(dir))
	if err := checkUndoable(dir); err != nil && count == 0 {
		return 0, err
	}
	return count, problem.OrHint(safedir.Forget(dir, Entries), "see that you may delete the hidden directories beside %s", dir)
}

// checkUndoable refuses a dir that holds something other than a belief, or nothing at all unless
// an earlier belief is kept.
func checkUndoable(dir string) error {
	if exists(dir, ManifestFile) {
		return nil
	}
	kept := len(safedir.Earlier(dir)) > 0
	resolved, _ := safedir.Resolve(dir) // the lock is held, so it resolves
	entries, err := os.ReadDir(resolved)
	if kept && (errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0) {
		return nil
	}
	_, err = Read(dir)
	if kept {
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
