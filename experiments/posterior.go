package main

import (
	"fmt"
	"math"
	"path/filepath"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/csvio"
	"github.com/stanwvo/stanwvo/internal/posterior/draws"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// posterior is a sample. Its columns are named as in Stan CSV: "beta.1".
type posterior struct {
	chains []*draws.Table
	took   time.Duration // to sample, if that was done in plain Stan
}

// save writes the chains as Stan CSV, and returns the files.
func (l *lab) save(name string, p posterior) (files []string, err error) {
	for i, chain := range p.chains {
		files = append(files, filepath.Join(l.dir, fmt.Sprintf("%s-%d.csv", name, i+1)))
		if err := oracle.WriteDraws(files[i], &csvio.File{Names: chain.Names, Rows: chain.Rows}); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func (p posterior) column(name string) (xs []float64) {
	for _, chain := range p.chains {
		xs = append(xs, chain.Column(name)...)
	}
	return xs
}

func (p posterior) mean(name string) float64 { return stat.Mean(p.column(name), nil) }
func (p posterior) sd(name string) float64   { return stat.StdDev(p.column(name), nil) }

// worstError is the largest distance of a mean of q from that of p, in sds of p.
func (p posterior) worstError(q posterior, names []string) (worst float64) {
	for _, name := range names {
		worst = max(worst, math.Abs(q.mean(name)-p.mean(name))/p.sd(name))
	}
	return worst
}

// root returns where the increasing function f crosses zero between lo and hi.
func root(f func(float64) float64, lo, hi float64) float64 {
	for range 100 {
		if mid := (lo + hi) / 2; f(mid) < 0 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// meanOf returns the mean of f over xs.
func meanOf(xs []float64, f func(float64) float64) (mean float64) {
	for _, x := range xs {
		mean += f(x) / float64(len(xs))
	}
	return mean
}
