package main

import (
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/stanwvo/stanwvo/internal/sys/progress"
)

// slow is how long a task must take to earn a line in a log.
const slow = 3 * time.Second

// display shows the newest running task as a bar on a terminal. Elsewhere it names slow tasks.
type display struct {
	w        io.Writer
	terminal bool

	mu      sync.Mutex
	running []*task
	bar     *progressbar.ProgressBar // of the last of running
}

type task struct {
	*display
	name     string
	timer    *time.Timer
	measured bool
}

// Begin implements progress.Display.
func (ui *console) Begin(name string) progress.Task {
	if ui.messenger != nil && !ui.quiet {
		return ui.messenger.begin(name)
	}
	t := &task{display: ui.display, name: plain(name)}
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case ui.quiet:
	case t.terminal:
		t.running = append(t.running, t)
		t.draw(-1)
	default:
		t.timer = time.AfterFunc(slow, func() {
			t.mu.Lock()
			defer t.mu.Unlock()
			_, _ = fmt.Fprintf(t.w, "%s...\n", t.name)
		})
	}
	return t
}

// draw replaces the bar by one for the newest task. A total of -1 gives a spinner.
func (p *display) draw(total int) {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
	p.bar = nil
	if len(p.running) > 0 {
		p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(p.running[len(p.running)-1].name),
			progressbar.OptionSetWidth(30), progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(65*time.Millisecond),
			progressbar.OptionSpinnerType(14), progressbar.OptionSetRenderBlankState(true))
	}
}

// Advance implements progress.Task.
func (t *task) Advance(done, total int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.running) == 0 || t.running[len(t.running)-1] != t {
		return
	}
	if !t.measured {
		t.measured = true
		t.draw(total)
	}
	_ = t.bar.Set(done)
}

// Finish implements progress.Task.
func (t *task) Finish() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer != nil {
		t.timer.Stop()
	}
	if i := slices.Index(t.running, t); i >= 0 {
		t.running = slices.Delete(t.running, i, i+1)
		t.draw(-1)
	}
}
