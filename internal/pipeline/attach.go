package pipeline

import (
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// maxAttachment leaves most of what a manifest may hold to the belief itself.
const maxAttachment = 64 << 20

// attachment returns the text to keep with a new belief: that of the file which the user attached,
// or else the one that the beliefs it builds on agree about.
func (c *command) attachment(from ...*stored) (belief.Attachment, error) {
	if c.Attach != "" {
		text, err := readAttachment(c.Attach)
		return text, problem.Hint(err, "--attach takes a file of UTF-8 text, of at most %d MiB", maxAttachment>>20)
	}
	if len(from) == 0 {
		return "", nil
	}
	for _, s := range from {
		if s.Attachment != from[0].Attachment {
			return "", problem.Hint(fmt.Errorf("%s and %s have different attachments, so their data may have been prepared in different ways", from[0].dir, s.dir),
				"merge them in the program that made them, such as the R package; or, if you know that they agree, pass the text to keep with --attach")
		}
	}
	return from[0].Attachment, nil
}

func readAttachment(path string) (belief.Attachment, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	text, err := io.ReadAll(io.LimitReader(f, maxAttachment+1))
	switch {
	case err != nil:
		return "", err
	case len(text) > maxAttachment:
		return "", fmt.Errorf("%s is too large to attach", path)
	case !utf8.Valid(text):
		return "", fmt.Errorf("%s is not text", path)
	}
	return belief.Attachment(text), nil
}
