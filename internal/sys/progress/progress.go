// Package progress lets a long step tell the command how far it has come. The command puts its
// display in the context with [With], and a step calls [Begin].
package progress

import "context"

// Task follows one piece of work.
type Task interface {
	Advance(done, total int)
	Finish()
}

// Display shows progress. It may be called from several goroutines.
type Display interface {
	Begin(task string) Task
}

type key struct{}

// With returns a context whose tasks are shown on the display, or nowhere if that is nil.
func With(ctx context.Context, display Display) context.Context {
	return context.WithValue(ctx, key{}, display)
}

// Begin starts a task. It is shown nowhere if the context has no display.
func Begin(ctx context.Context, task string) Task {
	if display, ok := ctx.Value(key{}).(Display); ok {
		return display.Begin(task)
	}
	return Unseen
}

// Unseen is a task that is shown nowhere.
var Unseen Task = unseen{}

type unseen struct{}

func (unseen) Advance(int, int) {}
func (unseen) Finish()          {}
