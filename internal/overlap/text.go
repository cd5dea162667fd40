package overlap

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
)

// version is the first number of a stored sketch. The hashes are part of the format.
const version = 1

// maxCount is far above any number of rows, and leaves room to add such numbers up.
const maxCount = math.MaxInt >> 10

var errDamaged = errors.New("the sketch of the absorbed rows is damaged")

// IsZero reports whether the sketch is the zero value, which need not be stored.
func (s Sketch) IsZero() bool { return s.batches == 0 && !s.private }

// MarshalText returns the sketch as one word: its numbers as varints and their checksum, in base 64.
func (s Sketch) MarshalText() ([]byte, error) {
	c := codec{}
	c.sketch(&s)
	return base64.RawURLEncoding.AppendEncode(nil, binary.BigEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data))), nil
}

// UnmarshalText reads what MarshalText wrote.
func (s *Sketch) UnmarshalText(text []byte) error {
	data, err := base64.RawURLEncoding.AppendDecode(nil, text)
	end := len(data) - crc32.Size
	if err != nil || end < 0 || binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return errDamaged
	}
	var read Sketch
	c := codec{reading: true, data: data[:end]}
	if c.sketch(&read); c.failed || len(c.data) > 0 {
		return errDamaged
	}
	*s = read
	return nil
}

// codec reads or writes the numbers of a sketch, so that their order and bounds are stated once.
type codec struct {
	reading, failed bool
	data            []byte
}

func (c *codec) sketch(s *Sketch) {
	format, private := version, 0
	if s.private {
		private = 1
	}
	number(c, &format, version, version)
	number(c, &private, 0, 1)
	s.private = private == 1
	number(c, &s.batches, 0, maxCount)
	c.span(&s.all, 0)
	c.sample(&s.sample)
	list(c, &s.files, keptFiles, func(f *file) {
		number(c, &f.first, 1, s.batches)
		number(c, &f.last, f.first, s.batches)
		c.span(&f.whole, 1)
		c.span(&f.bag, 0)
		list(c, &f.heads, len(endSurprises), func(end *span) { c.span(end, 1) })
		list(c, &f.tails, len(endSurprises), func(end *span) { c.span(end, 1) })
		c.sample(&f.sample)
	})
}

func (c *codec) span(s *span, fewest int) {
	number(c, &s.rows, fewest, maxCount)
	number(c, &s.hash, 0, prime-1)
	number(c, &s.surprise, 0, maxCount)
}

func (c *codec) sample(s *sample) {
	list(c, &s.kinds, sampleSize, func(k *kind) {
		number(c, &k.key, 0, math.MaxUint64>>keyShift)
		number(c, &k.design, 0, tagMask)
		number(c, &k.rows, 1, maxCount)
		number(c, &k.peers, 1, maxCount)
	})
	list(c, &s.designs, sampleSize, func(d *design) {
		number(c, &d.key, 0, math.MaxUint64>>keyShift)
		number(c, &d.outcomes, 0, tagMask)
		number(c, &d.rows, 1, maxCount)
		number(c, &d.commonest, 1, percent)
	})
}

func number[T int | uint64](c *codec, n *T, lowest, highest T) {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, uint64(*n))
		return
	}
	value, size := binary.Uvarint(c.data)
	if size <= 0 || value < uint64(lowest) || value > uint64(highest) {
		c.failed = true
		return
	}
	*n, c.data = T(value), c.data[size:]
}

func list[T any](c *codec, items *[]T, most int, each func(*T)) {
	n := len(*items)
	if number(c, &n, 0, most); c.reading && n > 0 {
		*items = make([]T, n)
	}
	for i := range *items {
		each(&(*items)[i])
	}
}
