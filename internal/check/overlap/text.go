package overlap

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
)

// version is the first number of a stored sketch. The hashes are part of the format. Version 1 has no parts.
const version = 2

// maxCount is far above any number of rows, and leaves room to add such numbers up.
const maxCount = math.MaxInt >> 10

var errDamaged = errors.New("the sketch of the absorbed rows is damaged")

// IsZero reports whether the sketch is the zero value, which need not be stored.
func (s Sketch) IsZero() bool { return s.batches == 0 && !s.private }

// MarshalText returns the sketch as one word: its numbers as varints and their checksum, in base 64.
func (s Sketch) MarshalText() ([]byte, error) { return encode(&s, (*codec).sketch), nil }

// UnmarshalText reads what MarshalText wrote.
func (s *Sketch) UnmarshalText(text []byte) error { return decode(text, s, (*codec).sketch) }

// MarshalText returns the ledger as one word, in the manner of a sketch.
func (l Ledger) MarshalText() ([]byte, error) { return encode(&l, (*codec).ledger), nil }

// UnmarshalText reads what MarshalText wrote.
func (l *Ledger) UnmarshalText(text []byte) error { return decode(text, l, (*codec).ledger) }

func encode[T any](value *T, numbers func(*codec, *T)) []byte {
	c := codec{}
	numbers(&c, value)
	return base64.RawURLEncoding.AppendEncode(nil, binary.BigEndian.AppendUint32(c.data, crc32.ChecksumIEEE(c.data)))
}

func decode[T any](text []byte, into *T, numbers func(*codec, *T)) error {
	data, err := base64.RawURLEncoding.AppendDecode(nil, text)
	end := len(data) - crc32.Size
	if err != nil || end < 0 || binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return errDamaged
	}
	var read T
	c := codec{reading: true, data: data[:end]}
	numbers(&c, &read)
	if c.failed || len(c.data) > 0 {
		return errDamaged
	}
	*into = read
	return nil
}

// codec reads or writes the numbers of a sketch, so that their order and bounds are stated once.
type codec struct {
	reading, failed bool
	data            []byte
}

func (c *codec) sketch(s *Sketch) {
	format := version
	number(c, &format, 1, version)
	c.flag(&s.private)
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
	if format == 1 {
		return
	}
	list(c, &s.parts, keptParts, func(p *parts) {
		number(c, &p.first, 1, s.batches)
		number(c, &p.last, p.first, s.batches)
		number(c, &p.rows, 1, maxCount)
		number(c, &p.few, 0, p.rows)
		list(c, &p.blocks, partCount, c.part)
		list(c, &p.buckets, partCount, c.part)
	})
}

func (c *codec) part(p *part) {
	number(c, &p.hash, 0, partMask)
	number(c, &p.surprise, 0, partUnits*mostSurprise)
}

// ledger has each id as its distance from the one before, which is shorter.
func (c *codec) ledger(l *Ledger) {
	format, unused := version, keptIDs
	number(c, &format, version, version)
	list(c, &l.lists, keptIDs, func(ids *idList) {
		number(c, &ids.batch, 1, maxCount)
		number(c, &ids.name, 0, math.MaxUint32)
		c.flag(&ids.counter)
		c.flag(&ids.reused)
		number(c, &ids.variety, 0, percent)
		number(c, &ids.surprise, 0, runUnits)
		number(c, &ids.limit, 0, everyID)
		var before uint64
		list(c, &ids.entries, unused, func(e *idEntry) {
			step := e.id - before
			number(c, &step, 0, ids.limit-before)
			before += step
			if c.reading {
				e.id = before
			}
			number(c, &e.values, 0, valuesMask)
		})
		unused -= len(ids.entries)
	})
}

func (c *codec) flag(set *bool) {
	n := 0
	if *set {
		n = 1
	}
	number(c, &n, 0, 1)
	if c.reading {
		*set = n == 1
	}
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

func number[T int | uint32 | uint64](c *codec, n *T, lowest, highest T) {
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
	number(c, &n, 0, most)
	if c.reading && n > 0 {
		*items = make([]T, n)
	}
	for i := range *items {
		each(&(*items)[i])
	}
}
