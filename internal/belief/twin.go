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

// Packed is virtual observations, which are stored as one word: the base 64 of the gzip of what pack gives.
type Packed []evidence.Row

// MarshalText implements encoding.TextMarshaler.
func (p Packed) MarshalText() ([]byte, error) {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // the level is valid
	_, err := w.Write(pack(p))
	err = errors.Join(err, w.Close())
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
	rows, ok := unpack(raw)
	if *p = rows; err != nil || len(raw) == maxManifest || !ok {
		return errTwin
	}
	return nil
}

// pack returns, for each row, its set, its weight, the number of its values and those values, all as little-endian doubles.
func pack(rows []evidence.Row) []byte {
	var numbers []float64
	for _, row := range rows {
		numbers = append(append(numbers, float64(row.Set), row.Weight, float64(len(row.Vals))), row.Vals...)
	}
	raw, _ := binary.Append(nil, binary.LittleEndian, numbers) // doubles have a fixed size
	return raw
}

// unpack undoes pack, and reports whether the bytes are whole rows.
func unpack(raw []byte) (rows []evidence.Row, ok bool) {
	// head numbers come before a row's values. No program has maxSets sets, and that many fit an int.
	const head, maxSets = 3, 1e6
	numbers := make([]float64, len(raw)/8)
	_, _ = binary.Decode(raw, binary.LittleEndian, numbers) // there are bytes enough
	for len(numbers) >= head {
		set, weight, length, rest := numbers[0], numbers[1], numbers[2], numbers[head:]
		if !(set >= 0 && set < maxSets && weight >= 0 && length >= 0 && length <= float64(len(rest))) {
			return nil, false
		}
		end := int(length)
		rows, numbers = append(rows, evidence.Row{Set: int(set), Weight: weight, Vals: rest[:end:end]}), rest[end:]
	}
	return rows, len(numbers) == 0
}
