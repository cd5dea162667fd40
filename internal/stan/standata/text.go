package standata

import "github.com/stanwvo/stanwvo/internal/stan/textenc"

// Parse is Read for a file that is already in memory. The name stands for it in messages.
func Parse(name string, text []byte) (*File, error) {
	text, err := textenc.Decode(text)
	if err != nil {
		return nil, err
	}
	return parse(name, text)
}
