package main

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/sys/problem"
)

// message is one line of stderr when $STANWVO_MESSAGES is json. docs/commands.md is its contract.
type message struct {
	Kind  string `json:"kind"`
	Text  string `json:"text"`
	Hint  string `json:"hint,omitempty"`
	Done  int    `json:"done,omitempty"`
	Total int    `json:"total,omitempty"`

	// A question has its code, and each answer with which the command can go on.
	Code    string   `json:"code,omitempty"`
	Answers []answer `json:"answers,omitempty"`
}

type answer struct {
	Key  string `json:"key"`
	Word string `json:"word"`
	If   string `json:"if"`
}

// failure returns the message that ends a command.
func failure(kind string, err error) message {
	msg := message{Kind: kind, Text: err.Error(), Hint: problem.HintOf(err)}
	if q, asked := errors.AsType[*question.Question](err); asked {
		msg.Code = q.Code
		for _, choice := range q.Choices {
			if choice.Word != "" {
				msg.Answers = append(msg.Answers, answer{q.Key(), choice.Word, choice.If})
			}
		}
	}
	return msg
}

// The kinds of message that end a command.
const (
	kindError       = "error"
	kindUsage       = "usage"
	kindCheck       = "check"
	kindInterrupted = "interrupted"
)

// messenger writes messages for a program to read. Tasks may call it from several goroutines.
type messenger struct {
	mu        sync.Mutex
	encoder   *json.Encoder
	onFailure func() // is called if a message cannot be written
}

// newMessenger returns nil unless such messages were asked for.
func newMessenger(w io.Writer) *messenger {
	if os.Getenv("STANWVO_MESSAGES") != "json" {
		return nil
	}
	return &messenger{encoder: json.NewEncoder(w), onFailure: func() {}}
}

func (m *messenger) send(msg message) {
	m.mu.Lock()
	defer m.mu.Unlock()
	msg.Text, msg.Hint = plain(msg.Text), plain(msg.Hint)
	if err := m.encoder.Encode(msg); err != nil {
		m.onFailure()
	}
}

// progressInterval is the least time between two messages about one task: often enough for a smooth bar.
const progressInterval = 100 * time.Millisecond

// sentTask is a task whose progress goes out as messages.
type sentTask struct {
	to   *messenger
	name string

	mu   sync.Mutex
	last time.Time
}

func (m *messenger) begin(name string) *sentTask {
	m.send(message{Kind: "begin", Text: name})
	return &sentTask{to: m, name: name}
}

// Advance implements progress.Task.
func (t *sentTask) Advance(done, total int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.last) >= progressInterval {
		t.last = time.Now()
		t.to.send(message{Kind: "progress", Text: t.name, Done: done, Total: total})
	}
}

// Finish implements progress.Task.
func (t *sentTask) Finish() { t.to.send(message{Kind: "end", Text: t.name}) }
