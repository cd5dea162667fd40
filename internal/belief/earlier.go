package belief

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stanwvo/stanwvo/internal/sys/safedir"
	"github.com/stanwvo/stanwvo/internal/sys/slicex"
)

// keptSteps is how many earlier beliefs are kept, besides those that have batches of their own.
const keptSteps = 20

// Earlier is a belief that another has replaced, and that is kept beside it.
type Earlier struct {
	// To is what `undo --to` takes: the number of a step of the present belief, or else the Name.
	To      string    `json:"to"`
	Name    string    `json:"name"` // as in kept-3f9a2c71; it never changes
	Path    string    `json:"path"`
	Written time.Time `json:"written"`
	Outline
}

// Outline tells one belief from another. It is empty if the manifest cannot be read.
type Outline struct {
	Steps int      `json:"steps"`
	Rows  int      `json:"rows"`
	Unit  string   `json:"unit"`
	From  []string `json:"from,omitempty"` // of the latest step
}

// IsStep reports whether the present belief has been built on this one.
func (e Earlier) IsStep() bool { return e.To != e.Name }

// version is an earlier belief with what decides whether it is kept.
type version struct {
	Name, Path string    `json:"-"`
	Written    time.Time `json:"-"`
	Outline
	Lineage    string
	Batches    []string // their fingerprints
	Stays      bool     // the belief that replaced it lacked some of them
	Superseded bool     // or else a sync did, which is meant to
}

// ListEarlier returns the other beliefs that are kept beside m, which is in dir. The latest comes first.
func (m *Manifest) ListEarlier(dir string) (list []Earlier) {
	own, _, _ := nameOf(dir)
	listed := map[string]bool{own: true}
	for _, v := range versions(dir) {
		e := Earlier{To: v.Name, Name: v.Name, Path: spelledFrom(dir, v.Path), Written: v.Written, Outline: v.Outline}
		if step := strconv.Itoa(v.Steps); v.Steps < len(m.History) && m.follows(v) && !listed[step] {
			e.To = step
		}
		if !listed[e.Name] {
			list = append(list, e)
			listed[e.Name], listed[e.To] = true, true
		}
	}
	return list
}

// follows reports whether the belief has all the steps of v as its first.
func (m *Manifest) follows(v version) bool {
	return v.Steps > 0 && v.Steps <= len(m.History) && m.lineage(v.Steps) == v.Lineage
}

// lineage identifies the belief as it was after so many steps.
func (m *Manifest) lineage(steps int) string {
	hash := sha256.New()
	_, _ = fmt.Fprintln(hash, strings.Fields(m.Program)) // a hash takes any write
	for _, step := range m.History[:steps] {
		_, _ = fmt.Fprintln(hash, step.Command, step.From, step.Rows, step.Kept, step.KL, step.Discount, fingerprints(step))
		for _, estimate := range step.Leading {
			_, _ = fmt.Fprintln(hash, estimate.Mean, estimate.SD)
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func fingerprints(steps ...Step) (all []string) {
	for _, step := range steps {
		if step.Batch != nil {
			all = append(all, step.Batch.Fingerprint)
		}
	}
	return all
}

// covers reports whether v has absorbed every batch of the other, as often.
func (v version) covers(other version) bool {
	return other.Steps > 0 && len(lacking(v.Batches, other.Batches)) == 0
}

// lacking returns the positions of the batches that are not among those absorbed, or not as often.
func lacking(absorbed, batches []string) (positions []int) {
	left := map[string]int{}
	for _, batch := range absorbed {
		left[batch]++
	}
	for i, batch := range batches {
		left[batch]--
		if left[batch] < 0 {
			positions = append(positions, i)
		}
	}
	return positions
}

func (m *Manifest) version() version {
	steps := len(m.History)
	return version{Outline: Outline{steps, m.Absorbed(), m.RealUnit(), m.History[steps-1].From}, Lineage: m.lineage(steps), Batches: fingerprints(m.History...)}
}

// versions returns those that are kept beside dir, however damaged they are. The latest comes first.
func versions(dir string) []version {
	var index map[string]version // by name, as tidy last saw them; it saves parsing twenty manifests
	if json.Unmarshal(safedir.ReadIndex(dir), &index) != nil {
		index = nil
	}
	return slicex.Map(safedir.Earlier(dir), func(path string) version {
		name, text, written := nameOf(path)
		v, known := index[name]
		var m Manifest
		if !known && m.decode(text, path) == nil {
			v = m.version()
		}
		v.Name, v.Path, v.Written = name, path, written
		return v
	})
}

// nameOf names the belief in dir after the text of its manifest, which is empty if it cannot be read.
func nameOf(dir string) (name string, text []byte, written time.Time) {
	_ = safedir.Read(dir, func(root *os.Root) error {
		info, err := root.Stat(ManifestFile)
		if err == nil {
			written = info.ModTime().Truncate(time.Second)
			text, err = readFile(root, dir, ManifestFile, maxManifest)
		}
		return err
	})
	sum := sha256.Sum256(text)
	return fmt.Sprintf("kept-%x", sum[:4]), text, written
}

// tidy follows the writing of m to dir. It deletes the draws of all earlier beliefs but the previous
// one, and the beliefs that are spare if so many are to be kept. The write stands whatever happens
// here, and what cannot be deleted now is tried again after the next.
func (m *Manifest) tidy(dir string, keep int, supersedes bool) {
	earlier := versions(dir)
	if len(earlier) == 0 {
		return
	}
	present := m.version()
	present.Name, _, _ = nameOf(dir)
	earlier[0].Superseded = supersedes
	earlier[0].Stays = earlier[0].Stays || !supersedes && !present.covers(earlier[0])
	for i, v := range earlier {
		earlier[i].Stays = v.Stays && !m.follows(v) // one that has been brought back is a step like any other
	}
	kept, spare := sift(present, earlier, keep)
	index := map[string]version{present.Name: present}
	for _, v := range slices.Backward(kept) {
		if v.Steps > 0 {
			index[v.Name] = v
		}
		if previous, _ := safedir.Previous(dir); v.Path != previous {
			spare = append(spare, filepath.Join(v.Path, DrawsDir))
		}
	}
	text, _ := json.Marshal(index) // it holds only text, integers and truth values
	_ = safedir.WriteIndex(dir, text)
	_ = safedir.Discard(dir, spare...)
}

// sift returns the versions to keep, and the paths of the rest. One is spare if it is a second copy,
// or too old; but only while a belief that can be read has all its batches, unless it was superseded.
func sift(present version, earlier []version, keep int) (kept []version, spare []string) {
	heirOf := func(is func(version) bool) bool {
		return slices.ContainsFunc(kept, func(heir version) bool {
			if !is(heir) {
				return false
			}
			_, err := Read(heir.Path)
			return err == nil
		})
	}
	for _, v := range earlier {
		copied := heirOf(func(heir version) bool { return heir.Name == v.Name })
		old := keep <= 0 && !v.Stays
		if copied || old && (v.Superseded || present.covers(v) || heirOf(func(heir version) bool { return heir.covers(v) })) {
			spare = append(spare, v.Path)
			continue
		}
		kept = append(kept, v)
		if !v.Stays && v.Name != present.Name {
			keep--
		}
	}
	return kept, spare
}

// spelledFrom spells the path of an earlier belief from dir, unless that would lead elsewhere, as it
// does if dir is a link.
func spelledFrom(dir, path string) string {
	resolved, _ := safedir.Resolve(dir)
	beside, _ := filepath.Rel(resolved, path)
	short := filepath.Join(dir, beside)
	if resolved, err := safedir.Resolve(short); err == nil && resolved == path {
		return short
	}
	return path
}
