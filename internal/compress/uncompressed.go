package compress

import "context"

// uncompressed returns the outcome of a route that poses no problem, because its belief is the user's own program
// with all its data. What was sampled is then what is delivered. It remains to see that the chains have missed no mode.
func (c *compression) uncompressed(ctx context.Context) (*Outcome, error) {
	out := &Outcome{Verdict: c.All.Verdict.Clone(), Best: c.All, Tuning: c.All.Tunings[0]}
	if !out.Verdict.Passed() {
		return out, nil
	}
	return out, c.checkRandomStarts(ctx, c.Evidence, c.All, out)
}
