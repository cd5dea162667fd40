package belief

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/stanwvo/stanwvo/internal/evidence"
)

// The reserve has a file of its own, since YAML would take longer to read it than the rest of an update does. That
// holds its two accounts as pack gives them, with a row of no weight between.

// writeReserve writes the reserve, if there is one, and records its digest.
func (b *Belief) writeReserve(dir string) error {
	if b.Reserve[0] == nil {
		return nil
	}
	raw := pack(slices.Concat(b.Reserve[0], []evidence.Row{{}}, b.Reserve[1]))
	b.Digests.Reserve = digest(string(raw))
	return os.WriteFile(filepath.Join(dir, ReserveFile), raw, 0o666)
}

// readReserve passes over a reserve that has been deleted or changed. The belief is whole without it.
func (b *Belief) readReserve(root *os.Root, dir string) {
	raw, err := readFile(root, dir, ReserveFile, maxManifest)
	if err != nil || digest(string(raw)) != b.Digests.Reserve {
		raw = nil
	}
	rows, ok := unpack(raw)
	between := slices.IndexFunc(rows, func(row evidence.Row) bool { return len(row.Vals) == 0 && row.Weight == 0 })
	if !ok || between <= 0 {
		b.Virtual.Reserve = 0
		return
	}
	for i := range rows {
		rows[i].Real = true
	}
	b.Reserve = [2][]evidence.Row{rows[:between:between], rows[between+1:]}
}
