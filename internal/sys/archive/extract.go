// Package archive downloads, verifies and unpacks archives.
package archive

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// entry is a member of an archive of either kind.
type entry struct {
	name     string
	mode     fs.FileMode
	modified time.Time
	link     string // the target of a link
	hard     bool
	body     io.Reader
}

// Extract unpacks a zip file (a wheel is one) or a gzipped tar file into dir, which must exist.
// It refuses entries and links that lead out of dir. After an error, dir is not to be used.
func Extract(ctx context.Context, path, dir string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()

	var links []string
	err = walk(f, func(e entry) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		if e.mode&fs.ModeSymlink != 0 {
			links = append(links, e.name)
		}
		return create(root, e)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	// Links that each look harmless can lead out together, so follow them once all exist.
	for _, name := range links {
		if _, err := root.Stat(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s: %w", path, escapes(name))
		}
	}
	return nil
}

func escapes(name string) error {
	return fmt.Errorf("the entry %q leads out of the archive's folder", name)
}

func create(root *os.Root, e entry) error {
	if !filepath.IsLocal(e.name) {
		return escapes(e.name)
	}
	if e.mode.IsDir() {
		return root.MkdirAll(filepath.Clean(e.name), 0o755)
	}
	if err := root.MkdirAll(filepath.Dir(e.name), 0o755); err != nil {
		return err
	}
	switch {
	case e.hard:
		if !filepath.IsLocal(e.link) {
			return escapes(e.name)
		}
		if info, err := root.Lstat(e.link); err != nil || !info.Mode().IsRegular() {
			return fmt.Errorf("the entry %q is a hard link to no file", e.name)
		}
		return root.Link(e.link, e.name)
	case e.mode&fs.ModeSymlink != 0:
		rooted := filepath.IsAbs(e.link) || strings.HasPrefix(filepath.ToSlash(e.link), "/")
		if rooted || !filepath.IsLocal(filepath.Join(filepath.Dir(e.name), e.link)) {
			return escapes(e.name)
		}
		return root.Symlink(e.link, e.name)
	case !e.mode.IsRegular():
		return fmt.Errorf("the entry %q is not a file, folder or link", e.name)
	}
	f, err := root.OpenFile(e.name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644|e.mode&0o111)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, e.body)
	if err := errors.Join(err, f.Close()); err != nil {
		return err
	}
	return root.Chtimes(e.name, e.modified, e.modified) // make goes by them
}

func walk(f *os.File, visit func(entry) error) error {
	magic := make([]byte, 2)
	if _, err := f.ReadAt(magic, 0); err != nil && err != io.EOF {
		return err
	}
	switch {
	case bytes.Equal(magic, []byte("PK")):
		return walkZip(f, visit)
	case bytes.Equal(magic, []byte{0x1f, 0x8b}):
		return walkTar(f, visit)
	}
	return errors.New("not a .tar.gz, .zip or .whl archive")
}

func walkTar(f *os.File, visit func(entry) error) error {
	gz, err := gzip.NewReader(f)
	if err != nil {
		return err
	}
	for r := tar.NewReader(gz); ; {
		h, err := r.Next()
		if err == io.EOF {
			_, err = io.Copy(io.Discard, gz) // gzip's checksum comes last
			return err
		}
		if err != nil {
			return err
		}
		if h.Typeflag == tar.TypeXGlobalHeader {
			continue
		}
		if err := visit(entry{h.Name, h.FileInfo().Mode(), h.ModTime, h.Linkname, h.Typeflag == tar.TypeLink, r}); err != nil {
			return err
		}
	}
}

func walkZip(f *os.File, visit func(entry) error) error {
	info, err := f.Stat()
	if err != nil {
		return err
	}
	r, err := zip.NewReader(f, info.Size())
	if err != nil {
		return err
	}
	for _, file := range r.File {
		if err := visitZipped(file, visit); err != nil {
			return err
		}
	}
	return nil
}

func visitZipped(file *zip.File, visit func(entry) error) error {
	body, err := file.Open()
	if err != nil {
		return err
	}
	defer func() { _ = body.Close() }()
	e := entry{name: file.Name, mode: file.Mode(), modified: file.Modified, body: body}
	if e.mode&fs.ModeSymlink != 0 {
		const longestPath = 4096 // Linux's PATH_MAX
		target, err := io.ReadAll(io.LimitReader(body, longestPath))
		if err != nil {
			return err
		}
		e.link = string(target)
	}
	return visit(e)
}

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
