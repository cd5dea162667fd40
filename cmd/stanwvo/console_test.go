package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stanwvo/stanwvo/internal/check/question"
	"github.com/stanwvo/stanwvo/internal/pipeline"
)

func TestQuietLeavesOnlyWarnings(t *testing.T) {
	var stderr strings.Builder
	ui := newConsole(io.Discard, &stderr)
	ui.quiet = true
	ui.status("status")
	ui.remarks(pipeline.Reply{Notes: []string{"note"}, Warnings: []string{"one\n\x1b[2Jtwo"}})
	checkEqual(t, "stderr", stderr.String(), "warning: one\n  \ufffd[2Jtwo\n")
}

func TestAQuestionTellsAProgramItsAnswers(t *testing.T) {
	q := question.Question{Kind: question.Label, Subject: "Harbor", Cause: errors.New("two spellings"),
		Choices: []question.Choice{{If: "they are the same", Word: "same"}, {If: "not", Remedy: "correct it"}}}
	msg := failure(kindError, fmt.Errorf("d.csv: %w", q.Unanswered()))
	msg.Hint = ""
	got, _ := json.Marshal(msg)
	checkEqual(t, "message", string(got),
		`{"kind":"error","text":"d.csv: two spellings","code":"label","answers":[{"key":"label:Harbor","word":"same","if":"they are the same"}]}`)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestAResultThatCannotBePrintedIsAFailure(t *testing.T) {
	var stderr strings.Builder
	if code := run(t.Context(), []string{"completion", "bash"}, fullDisk{}, &stderr); code != exitFailed || !strings.Contains(stderr.String(), "the disk is full") {
		t.Errorf("exit %d:\n%s", code, &stderr)
	}
}
