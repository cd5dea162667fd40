package archive

import (
	"compress/gzip"
	"io"
)

// UnpackedSize returns the size of a file's content, which is more than size if it is gzip. It keeps
// none of it, stops counting just beyond limit, and leaves any fault for the real reading to report.
func UnpackedSize(file io.ReaderAt, size, limit int64) int64 {
	unpacked, err := gzip.NewReader(io.NewSectionReader(file, 0, size))
	if err != nil {
		return size
	}
	size, _ = io.Copy(io.Discard, io.LimitReader(unpacked, limit+1))
	return size
}
