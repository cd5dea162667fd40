package textenc

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

func wide(order binary.AppendByteOrder, s string) []byte {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return b
}

func TestEncodingsAgree(t *testing.T) {
	for _, text := range []string{"", "1", "// größe 𝜎\nN <- 3\n", strings.Repeat("1,2\r\n", 3000)} {
		for name, saved := range map[string][]byte{
			"plain":            []byte(text),
			"marked":           []byte("\ufeff" + text),
			"marked, UTF-16LE": wide(binary.LittleEndian, "\ufeff"+text),
			"marked, UTF-16BE": wide(binary.BigEndian, "\ufeff"+text),
		} {
			if got := Decode(saved); string(got) != text {
				t.Errorf("%s: Decode gives %.20q, want %.20q", name, got, text)
			}
			got, err := io.ReadAll(newReader(iotest.OneByteReader(bytes.NewReader(saved))))
			if err != nil || string(got) != text {
				t.Errorf("%s: a reader gives %.20q, %v; want %.20q", name, got, err, text)
			}
		}
	}
}

func TestOtherBytesPassThrough(t *testing.T) {
	const latin1 = "gr\xf6\xdfe,y\n1,2\n"
	if got := Decode([]byte(latin1)); string(got) != latin1 {
		t.Errorf("Decode gives %q, want its argument", got)
	}
}
