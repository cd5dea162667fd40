package main

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/stat"

	"github.com/stanwvo/stanwvo/internal/data/standata"
	"github.com/stanwvo/stanwvo/internal/testkit/oracle"
)

// fold leaves one group out of a data set that has a row for each group.
type fold struct {
	group     int // counted from 0
	rest      subject
	left      standata.Data
	restDraws []string // files, once the rest has been sampled
}

// leaveOut returns the fold of a group. The variable size counts the groups.
func leaveOut(s subject, size string, group int) *fold {
	f := &fold{group: group, rest: s, left: oracle.Pick(s.data, size, []int{group})}
	f.rest.data = oracle.Pick(s.data, size, where(int(s.data[size].Vals[0]), func(i int) bool { return i != group }))
	return f
}

// increment is one fold's posterior of all the groups, reached in two steps.
type increment struct {
	posterior
	before *formed // the belief from the other groups
}

// increment compresses the other groups, and has plain Stan run the weighted program with the
// group that was left out. That is what `stanwvo update` samples, before it compresses again.
func (l *lab) increment(ctx context.Context, f *fold, name string, flags ...string) (increment, error) {
	b, err := l.fit(ctx, fmt.Sprintf("without-%d-%s", f.group+1, name), f.rest.program, f.rest.data, append(flags, drawsFlags(f.restDraws)...)...)
	if err != nil {
		return increment{}, err
	}
	if f.restDraws == nil {
		f.restDraws = b.files
	}
	after, err := l.sample(ctx, b.program(), overlay(b.data, f.left))
	return increment{after, b}, err
}

// crossValidation has an increment for each fold.
type crossValidation []increment

func (l *lab) crossValidate(ctx context.Context, folds []*fold, name string, flags ...string) (cv crossValidation, err error) {
	cv = make(crossValidation, len(folds))
	for i, f := range folds {
		if cv[i], err = l.increment(ctx, f, name, flags...); err != nil {
			return nil, err
		}
	}
	return cv, nil
}

// spread is the sd of a posterior mean between the folds. Ideally it is zero, since every fold
// ends with the same groups.
func (cv crossValidation) spread(name string) float64 {
	var means []float64
	for _, inc := range cv {
		means = append(means, inc.mean(name))
	}
	return stat.StdDev(means, nil)
}

func (cv crossValidation) beliefs() (all []*formed) {
	for _, inc := range cv {
		all = append(all, inc.before)
	}
	return all
}

// noise refits all the groups n times. Its spread is what sampling alone accounts for.
func (l *lab) noise(ctx context.Context, s subject, n int) (cv crossValidation, err error) {
	cv = make(crossValidation, n)
	for i := range cv {
		if cv[i].posterior, err = l.sample(ctx, s.program, s.data); err != nil {
			return nil, err
		}
	}
	return cv, nil
}
