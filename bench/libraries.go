package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
)

// The cases that are measured against Python's libraries.

// againstPython runs both commands three times, and takes Python's start and imports off its time.
func (b *bench) againstPython(ours, theirs command) (our, their cost, err error) {
	costs, err := b.inTurn(3, ours, theirs, python("start"))
	if err != nil {
		return cost{}, cost{}, err
	}
	costs[1].wall -= costs[2].wall
	costs[1].cpu -= costs[2].cpu
	return costs[0], costs[1], nil
}

func (b *bench) weights() error {
	linear, err := b.linearStudy()
	if err != nil {
		return err
	}
	p, err := b.posterior(linear)
	if err != nil {
		return err
	}
	ours, theirs, err := b.againstPython(command{b.stanwvo, "weights", p.logLik, "--size", "200"}, python("pursuit", p.logLik, "200"))
	if err != nil {
		return err
	}
	kl, err := p.judgeTables(ours.output+theirs.output, 2)
	if err == nil {
		b.report.add(faster("`weights`: 2,000 draws × 4,000 columns, 200 kept", "Orthogonal pursuit in Python", ours, theirs, 5).
			and(fmt.Sprintf("KL %s against %s", nats(kl[0]), nats(kl[1])), "KL no worse", kl[0] <= kl[1]))
	}
	return err
}

func (b *bench) csv() error {
	path := b.path("large.csv")
	defer os.Remove(path)
	if err := writeLargeFit(path, 500e6); err != nil {
		return err
	}
	for _, c := range []struct{ variable, about string }{{"beta", "10 columns"}, {"log_lik", "13,000 columns"}} {
		ours, theirs, err := b.againstPython(command{b.self, "read-alone", path, c.variable}, python("read", path, c.variable))
		if err != nil {
			return err
		}
		if ours.output != theirs.output {
			return fmt.Errorf("the tables of %s have the shapes %q and %q", c.variable, ours.output, theirs.output)
		}
		b.report.add(faster("Reading "+c.about+" of a 500 MB Stan CSV", "`pandas.read_csv`", ours, theirs, 2))
	}
	return nil
}

// writeLargeFit writes about size bytes of draws, with six digits as CmdStan does by default.
func writeLargeFit(path string, size int) error {
	const parameters, observations = 10, 13_000
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out, random := bufio.NewWriter(file), seeded(1)
	fmt.Fprint(out, "# method = sample\nlp__")
	for j := range parameters {
		fmt.Fprint(out, ",beta.", j+1)
	}
	for j := range observations {
		fmt.Fprint(out, ",log_lik.", j+1)
	}
	lines := make([][]byte, 100) // too many for a branch predictor to learn
	for i := range lines {
		lines[i] = []byte("\n-1")
		for range parameters + observations {
			lines[i] = fmt.Appendf(lines[i], ",%.6g", -random.ExpFloat64())
		}
	}
	for i := 0; size > 0; i++ {
		size -= len(lines[i%len(lines)])
		_, _ = out.Write(lines[i%len(lines)]) // Flush reports an error
	}
	fmt.Fprintln(out)
	return errors.Join(out.Flush(), file.Close())
}
