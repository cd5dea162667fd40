package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

// Plain sampling depends on the engine and the machine, and not on stanwvo. It takes most of a run's time, so
// -baselines keeps it from one run to the next.

// baseline is what is kept of a run of the sampler alone, beside its draws.
type baseline struct{ Wall, CPU, Memory float64 }

// plain measures the sampler alone with its defaults, and writes the draws to the directory out.
func (b *bench) plain(program, data, out string) (cost, error) {
	if b.baselines == "" {
		return b.measure(b.sample(program, data, out))
	}
	key := sha256.New()
	fmt.Fprintln(key, b.report.setting, b.engine)
	for _, path := range []string{program, data} {
		text, err := os.ReadFile(path)
		if err != nil {
			return cost{}, err
		}
		key.Write(text)
	}
	dir := filepath.Join(b.baselines, hex.EncodeToString(key.Sum(nil)[:8]))
	kept, err := b.keptBaseline(dir, program, data)
	if err != nil {
		return cost{}, err
	}
	return cost{wall: kept.Wall, cpu: kept.CPU, memory: kept.Memory}, cmp.Or(os.RemoveAll(out), os.CopyFS(out, os.DirFS(filepath.Join(dir, "draws"))))
}

// keptBaseline returns the baseline in dir, and measures it first if there is none.
func (b *bench) keptBaseline(dir, program, data string) (kept baseline, err error) {
	record := filepath.Join(dir, "cost.json")
	if text, err := os.ReadFile(record); err == nil {
		return kept, json.Unmarshal(text, &kept)
	}
	spent, err := b.measure(b.sample(program, data, filepath.Join(dir, "draws")))
	if err != nil {
		return kept, err
	}
	kept = baseline{spent.wall, spent.cpu, spent.memory}
	text, _ := json.Marshal(kept) // plain numbers
	return kept, os.WriteFile(record, text, 0o644)
}
