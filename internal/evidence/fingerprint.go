package evidence

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

// fewKinds is the number of different rows below which two batches may well have the same rows
// by chance, as two weeks of coin flips do.
const fewKinds = 10

// Fingerprint identifies the rows from start up to end, however they were saved. It ignores
// their order, unless they are of so few kinds that only the order tells batches apart.
// Fingerprints are part of the belief format.
func (t View) Fingerprint(start, end int) string {
	var sum [2]uint64
	var key []byte
	var row Row
	var kinds [][sha256.Size]byte
	ordered := sha256.New()
	for i := start; i < end; i++ {
		row = t.read(i, row.Vals)
		key = row.appendKey(key[:0])
		hash := sha256.Sum256(key)
		sum[0] += binary.LittleEndian.Uint64(hash[:])
		sum[1] += binary.LittleEndian.Uint64(hash[8:])
		if len(kinds) < fewKinds {
			ordered.Write(key)
			if !slices.Contains(kinds, hash) {
				kinds = append(kinds, hash)
			}
		}
	}
	if len(kinds) < fewKinds {
		return fmt.Sprintf("%x", ordered.Sum(nil)[:16])
	}
	return fmt.Sprintf("%016x%016x", sum[0], sum[1])
}
