package belief

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"

	"github.com/stanwvo/stanwvo/internal/evidence"
)

// Twin is what a belief carries in order to know its own error.
type Twin struct {
	// Rows is the part in the state evidence.Twin. It is nil while the belief is exact.
	Rows Packed `yaml:"rows,omitempty"`
	// Local and Bias are those of evidence.Loss.
	Local Number `yaml:"local_kl"`
	Bias  Number `yaml:"bias_kl,omitempty"`
}

// Packed is virtual observations, which are stored as one word: the base 64 of the gzip of, for each
// row, its set, its weight, the number of its values and those values, all as little-endian doubles.
type Packed []evidence.Row

// MarshalText implements encoding.TextMarshaler.
func (p Packed) MarshalText() ([]byte, error) {
	var numbers []float64
	for _, row := range p {
		numbers = append(append(numbers, float64(row.Set), row.Weight, float64(len(row.Vals))), row.Vals...)
	}
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // the level is valid
	err := errors.Join(binary.Write(w, binary.LittleEndian, numbers), w.Close())
	return base64.StdEncoding.AppendEncode(nil, packed.Bytes()), err
}

var errTwin = errors.New("its twin is damaged")

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Packed) UnmarshalText(text []byte) error {
	r, err := gzip.NewReader(base64.NewDecoder(base64.StdEncoding, bytes.NewReader(text)))
	if err != nil {
		return errTwin
	}
	raw, err := io.ReadAll(io.LimitReader(r, maxManifest))
	numbers := make([]float64, len(raw)/8)
	if err != nil || len(raw) == maxManifest || binary.Read(bytes.NewReader(raw), binary.LittleEndian, numbers) != nil {
		return errTwin
	}
	// head numbers come before a row's values. No program has maxSets sets, and that many fit an int.
	const head, maxSets = 3, 1e6
	for *p = nil; len(numbers) > 0; {
		if len(numbers) < head {
			return errTwin
		}
		set, weight, length, rest := numbers[0], numbers[1], numbers[2], numbers[head:]
		if !(set >= 0 && set < maxSets && weight >= 0 && length >= 0 && length <= float64(len(rest))) {
			return errTwin
		}
		end := int(length)
		*p, numbers = append(*p, evidence.Row{Set: int(set), Weight: weight, Vals: rest[:end:end]}), rest[end:]
	}
	return nil
}
