package engine

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/stanwvo/stanwvo/internal/engine/embedded"
	"github.com/stanwvo/stanwvo/internal/sys/cache"
)

// Translating a program takes a tenth of a small update, and every step of a belief has the same programs. So the
// translations are kept in the cache, each in a directory of its own.

const (
	translationFile = "program.mir"
	keepTranslation = 100 * 24 * time.Hour // since it was last used, as for a build on CmdStan
)

var translationName = regexp.MustCompile(`^[0-9a-f]{64}$`)

// translate returns a program's MIR. It does without the cache if that cannot be used.
func (e *embeddedEngine) translate(ctx context.Context, source string) (string, error) {
	root, err := cache.Dir()
	if err != nil {
		return e.pool.Compile(ctx, source)
	}
	root = filepath.Join(root, "translations")
	dir := filepath.Join(root, fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %q %s", embedded.Version, e.library, source))))
	// A translation follows its own digest, so that one which a crash has cut short is not used.
	if kept, err := os.ReadFile(filepath.Join(dir, translationFile)); err == nil {
		if len(kept) > sha256.Size && sha256.Sum256(kept[sha256.Size:]) == [sha256.Size]byte(kept) {
			cache.Touch(dir)
			return string(kept[sha256.Size:]), nil
		}
		_ = os.RemoveAll(dir)
	}
	mir, err := e.pool.Compile(ctx, source)
	if err != nil {
		return "", err
	}
	_ = cache.Ensure(ctx, dir, func(staging string) error {
		digest := sha256.Sum256([]byte(mir))
		return os.WriteFile(filepath.Join(staging, translationFile), append(digest[:], mir...), 0o644)
	})
	cache.Prune(root, translationName, keepTranslation)
	return mir, nil
}
