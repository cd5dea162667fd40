package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/stanwvo/stanwvo/internal/belief"
	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// The programs that only sync takes, with simulated data. Each generator gives the first n points of one history.

// latent syncs each of them after a few more points have come.
func (b *bench) latent() error {
	const each = 1.5
	for _, c := range []struct {
		name, title string
		data        func(n int) standata.Data
		n, more     int
	}{
		{"level", "A local level with a season, centred", levelData, 300, 3},
		{"level_shocks", "The same, not centred", levelData, 300, 3},
		{"volatility", "Stochastic volatility", volatilityData, 500, 5},
		{"seasons", "Ratings that walk by season", seasonsData, 1800, 10},
		{"process", "A Gaussian process", processData, 100, 3},
		{"renewal", "A renewal equation", renewalData, 70, 3},
	} {
		if !b.only.MatchString(c.name) {
			continue
		}
		s := subject{fmt.Sprintf("%s, %d points after %d", c.title, c.more, c.n), "bench/programs/" + c.name + ".stan", b.path(c.name)}
		if err := errors.Join(oracle.WriteData(s.path("first.json"), c.data(c.n)), oracle.WriteData(s.path("all.json"), c.data(c.n+c.more))); err != nil {
			return err
		}
		r, agrees, err := b.raceSync(s)
		if err != nil {
			return err
		}
		previous, _ := belief.Previous(s.path("synced.wvo"))
		if r.expert, err = b.measure(b.sample(s.program, s.path("all.json"), s.path("expert"), "--from", previous)); err != nil {
			return err
		}
		b.report.addRace(r, fmt.Sprint(each), agrees && r.speedup() >= each)
	}
	return nil
}

func levelData(n int) standata.Data {
	random, y, level := seeded(1), make([]float64, n), 5.0
	for t := range y {
		level += 0.5 * random.NormFloat64()
		y[t] = level + 2*math.Sin(2*math.Pi*float64(t)/12) + random.NormFloat64()
	}
	return standata.Data{"T": standata.Int(n), "S": standata.Int(12), "y": standata.Vector(y)}
}

func volatilityData(n int) standata.Data {
	random, y, h := seeded(2), make([]float64, n), 0.0
	for t := range y {
		h = 0.95*h + 0.25*random.NormFloat64()
		y[t] = math.Exp((h-1)/2) * random.NormFloat64()
	}
	return standata.Data{"T": standata.Int(n), "y": standata.Vector(y)}
}

// seasonsData has 300 games in a season, so those after 1,800 begin a new one.
func seasonsData(n int) standata.Data {
	const teams, games = 20, 300
	random, ratings := seeded(3), make([]float64, teams)
	var home, away, season, margin []float64
	for game := range n {
		for j := 0; j < teams && game%games == 0; j++ {
			ratings[j] += 0.8 / float64(1+2*min(game, 1)) * random.NormFloat64()
		}
		pair := random.Perm(teams)
		home, away, season = append(home, float64(pair[0]+1)), append(away, float64(pair[1]+1)), append(season, float64(game/games+1))
		margin = append(margin, 0.3+ratings[pair[0]]-ratings[pair[1]]+1.6*random.NormFloat64())
	}
	return standata.Data{"N": standata.Int(n), "J": standata.Int(teams), "S": standata.Int((n-1)/games + 1),
		"home": whole(home), "away": whole(away), "season": whole(season), "margin": standata.Vector(margin)}
}

func processData(n int) standata.Data {
	random, x, y := seeded(4), make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = 10 * random.Float64()
		y[i] = math.Sin(x[i]) + 0.5*math.Cos(2.3*x[i]) + 0.3*random.NormFloat64()
	}
	return standata.Data{"N": standata.Int(n), "x": standata.Vector(x), "y": standata.Vector(y)}
}

func renewalData(n int) standata.Data {
	interval := []float64{0.05, 0.15, 0.25, 0.25, 0.15, 0.1, 0.05}
	random, infected, cases := seeded(5), slices.Repeat([]float64{60}, len(interval)), make([]float64, n)
	for t := range cases {
		today := 0.0
		for lag, share := range interval {
			today += math.Exp(0.25*math.Cos(float64(t/7)/2.5)) * share * infected[len(infected)-1-lag]
		}
		infected = append(infected, today)
		cases[t] = distuv.Poisson{Lambda: distuv.Gamma{Alpha: 20, Beta: 20 / today, Src: random}.Rand(), Src: random}.Rand()
	}
	return standata.Data{"T": standata.Int(n), "G": standata.Int(len(interval)), "interval": standata.Vector(interval), "cases": whole(cases)}
}

func whole(xs []float64) standata.Value {
	return standata.Value{Dims: []int{len(xs)}, Int: true, Vals: xs}
}
