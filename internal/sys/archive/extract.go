// Package archive downloads, verifies and unpacks archives.
package archive

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Extract unpacks a zip file (a wheel is one) or a gzipped tar file into dir, which must exist. Nothing
// is written outside dir, and no link may lead out of it. After an error, dir is not to be used.
func Extract(ctx context.Context, path, dir string) error {
	zipped, err := zip.OpenReader(path)
	if err == nil {
		err = errors.Join(unzip(zipped, dir), zipped.Close())
	} else if errors.Is(err, zip.ErrFormat) {
		err = untar(ctx, path, dir)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func unzip(r *zip.ReadCloser, dir string) error {
	if i := slices.IndexFunc(r.File, func(f *zip.File) bool { return !filepath.IsLocal(f.Name) }); i >= 0 {
		return escapes(r.File[i].Name)
	}
	return os.CopyFS(dir, r)
}

func untar(ctx context.Context, path, dir string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	gz, err := gzip.NewReader(f)
	if err != nil {
		return errors.New("not a .tar.gz, .zip or .whl archive")
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()

	var links []string
	for r := tar.NewReader(gz); ; {
		h, err := r.Next()
		if err == io.EOF {
			break
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := create(root, h, r); err != nil {
			return err
		}
		if h.Typeflag == tar.TypeSymlink {
			links = append(links, h.Name)
		}
	}
	// Links that each look harmless can lead out together, so follow them once all exist.
	for _, name := range links {
		if _, err := root.Stat(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return escapes(name)
		}
	}
	_, err = io.Copy(io.Discard, gz) // gzip's checksum comes last
	return err
}

func escapes(name string) error {
	return fmt.Errorf("the entry %q leads out of the archive's folder", name)
}

func create(root *os.Root, h *tar.Header, body io.Reader) error {
	if !filepath.IsLocal(h.Name) {
		return escapes(h.Name)
	}
	if err := root.MkdirAll(filepath.Dir(h.Name), 0o755); err != nil {
		return err
	}
	switch h.Typeflag {
	case tar.TypeXGlobalHeader:
		return nil
	case tar.TypeDir:
		return root.MkdirAll(filepath.Clean(h.Name), 0o755)
	case tar.TypeLink:
		if info, err := root.Lstat(h.Linkname); err != nil || !info.Mode().IsRegular() {
			return escapes(h.Name)
		}
		return root.Link(h.Linkname, h.Name)
	case tar.TypeSymlink:
		if strings.HasPrefix(h.Linkname, "/") || filepath.IsAbs(h.Linkname) || !filepath.IsLocal(filepath.Join(filepath.Dir(h.Name), h.Linkname)) {
			return escapes(h.Name)
		}
		return root.Symlink(h.Linkname, h.Name)
	}
	f, err := root.OpenFile(h.Name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644|h.FileInfo().Mode()&0o111)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, body)
	return errors.Join(err, f.Close(), root.Chtimes(h.Name, h.ModTime, h.ModTime)) // make goes by the times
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
