package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/stanwvo/stanwvo/internal/data/standata"
)

// normalSample is what the paper conditions both of its normal models on.
var normalSample = standata.Data{
	"N": standata.Int(10),
	"y": standata.Vector([]float64{-0.56, 0.81, -0.40, 1.10, -0.8, -0.35, -1.65, -0.37, -0.20, 2.49}),
}

func trials(y ...float64) subject {
	return subject{program: "models/bernoulli.stan", names: []string{"theta"},
		data: standata.Data{"N": standata.Int(len(y)), "y": {Dims: []int{len(y)}, Int: true, Vals: y}}}
}

// successes is the weight on the virtual rows with y = 1.
func (b *formed) successes() float64 {
	return floats.Dot(b.data["wvo_weight"].Vals, b.data["wvo_y"].Vals)
}

// conjugate is the illustration of Theorem 2: 5,000 draws, given 10 trials and a Beta(1, 1) prior,
// tell that 6 trials were successes.
func conjugate(ctx context.Context, l *lab) error {
	beliefs, err := l.fitBoth(ctx, "all", trials(1, 1, 1, 1, 1, 1, 0, 0, 0, 0), nil)
	if err != nil {
		return err
	}
	// The likelihood of Beta(a, 12 - a) is greatest where digamma(a) - digamma(12 - a) is the mean logit.
	logit := meanOf(beliefs[paper].draws.column("theta"), func(x float64) float64 { return math.Log(x / (1 - x)) })
	a := root(func(a float64) float64 { return mathext.Digamma(a) - mathext.Digamma(12-a) - logit }, 0, 12)
	r := l.row("Weight on successes, of 10", "6")
	r.compare("the theorem's closed form", a-1)
	for m, b := range beliefs {
		r.set(m, b.successes(), b)
	}
	return nil
}

func bernoulli(ctx context.Context, l *lab) error {
	beliefs, err := l.reconstruct(ctx, trials(1, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1), nil)
	l.count(beliefs, "12")
	for m, b := range beliefs {
		l.row("Weight on successes, of 12", "8").set(m, b.successes(), b)
	}
	return err
}

func normal(ctx context.Context, l *lab) error {
	beliefs, err := l.reconstruct(ctx, subject{program: "models/normal.stan", data: normalSample, names: []string{"mu", "log_sigma"}}, nil)
	l.count(beliefs, "10")
	return err
}

// hyperprior is the model with one group. The paper does not say how many atoms it drew.
func hyperprior(ctx context.Context, l *lab) error {
	beliefs, err := l.reconstruct(ctx, subject{program: "models/hyperprior.stan", data: normalSample, names: []string{"nu", "log_tau"},
		flags: []string{"--groups", "mu,log_sigma", "--adapt-delta", "0.99"}, paperFlags: []string{"--atoms", "10"}}, nil)
	l.count(beliefs, "")
	return err
}
