package embedded

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/stanwvo/stanwvo/internal/sys/cache"
	"github.com/stanwvo/stanwvo/internal/sys/proc"
)

// The next four structs mirror those of the library's C interface, field for field.

type modelOpts struct {
	seed            uint32
	threadsPerChain int32
	_               int32 // fast math
}

type sampleOpts struct {
	seed                             uint32
	chains, chainID, warmup, samples int32
	_                                int32 // thin
	delta                            float64
	maxDepth                         int32
	_                                int32 // save warmup
	initRadius                       float64
	inits                            *float64
	numThreads                       int32
}

type metricOpts struct {
	metric                            int32
	invMetric                         *float64
	stepSize                          float64
	adaptEngaged                      int32
	adaptedStepSize, adaptedInvMetric *float64
}

type sampleReport struct {
	_ [2]float64
	_ [2]int64
}

// library is the C interface. A uintptr named m is a model: a program bound to its data.
type library struct {
	path string
	trim func() // returns freed memory to the system, where that must be asked for

	hasCompiler    func() int32
	toMIR          func(source string, includes, nIncludes uintptr, fastMath int32, msg []byte, size int) *byte
	freeString     func(*byte)
	newModel       func(mir string, data []byte, opts *modelOpts, msg []byte, size int) uintptr
	freeModel      func(m uintptr)
	warnings       func(m uintptr) string
	randomData     func(m uintptr) int32
	nUnconstrained func(m uintptr) int64
	nParameters    func(m uintptr) int64
	parameterName  func(m uintptr, i int64) string
	nColumns       func(m uintptr) int64
	columnName     func(m uintptr, i int64) string
	firstGenerated func(m uintptr) int64
	constrain      func(m uintptr, q, out []float64) int32
	unconstrain    func(m uintptr, json string, q []float64, msg []byte, size int) int32
	gradient       uintptr // called without reflection, which takes as long as a small model does
	seedRows       func(m uintptr, seed uint32)
	row            func(m uintptr, q, out []float64) int32
	initSampleOpts func(*sampleOpts)
	initMetricOpts func(*metricOpts)
	sample         func(m uintptr, opts *sampleOpts, metric *metricOpts, refresh int32, q, stats, rows []float64,
		progress, progressArg, poll, pollArg uintptr, interrupted *int32, report *sampleReport, msg []byte, size int) int32
}

func loadLibrary(path string) (*library, error) {
	handle, err := openLibrary(path)
	if err != nil {
		return nil, fmt.Errorf("cannot load the library: %w", err)
	}
	l := &library{path: path, trim: trimmer(handle)}
	for name, fn := range map[string]any{
		"has_embedded_stanc":    &l.hasCompiler,
		"stan_to_mir_with_opts": &l.toMIR,
		"string_free":           &l.freeString,
		"model_new_with_opts":   &l.newModel,
		"model_free":            &l.freeModel,
		"warnings":              &l.warnings,
		"transformed_data_rng":  &l.randomData,
		"n_unconstrained":       &l.nUnconstrained,
		"n_constrained":         &l.nParameters,
		"constrained_name":      &l.parameterName,
		"wa_n_columns":          &l.nColumns,
		"wa_column_name":        &l.columnName,
		"wa_n_generated_start":  &l.firstGenerated,
		"constrain":             &l.constrain,
		"unconstrain_inits":     &l.unconstrain,
		"wa_seed":               &l.seedRows,
		"wa_row":                &l.row,
		"sample_opts_init":      &l.initSampleOpts,
		"metric_opts_init":      &l.initMetricOpts,
		"sample_multi_metric":   &l.sample,
	} {
		purego.RegisterLibFunc(fn, handle, "stanli_"+name)
	}
	l.gradient, err = findSymbol(handle, "stanli_grad")
	return l, err
}

// message is a buffer for the library's account of an error.
type message []byte

func newMessage() message { return make(message, 16<<10) }

func (m message) text() string {
	text, _, _ := bytes.Cut(m, []byte{0})
	return string(text)
}

func (m message) rejection() *Rejection { return &Rejection{Message: m.text()} }

// compile translates Stan to MIR, the form from which the library makes models.
func (l *library) compile(source string) (string, error) {
	if strings.ContainsRune(source, 0) {
		return "", &Rejection{Message: "the program has a NUL character in it"}
	}
	if l.hasCompiler() == 0 {
		return l.compileOutside(source)
	}
	msg := newMessage()
	mir := l.toMIR(source, 0, 0, 0, msg, len(msg))
	if mir == nil {
		return "", msg.rejection()
	}
	defer l.freeString(mir)
	n := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(mir), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(mir, n)), nil
}

// compileOutside runs the compiler that the Windows wheel has beside its library.
func (l *library) compileOutside(source string) (string, error) {
	scratch, err := cache.NewScratch(os.TempDir())
	if err != nil {
		return "", err
	}
	defer func() { _ = scratch.Remove() }()
	if err := os.WriteFile(filepath.Join(scratch.Dir, "stanwvo.stan"), []byte(source), 0o644); err != nil {
		return "", err
	}
	var mir, log strings.Builder
	cmd := exec.Command(filepath.Join(filepath.Dir(l.path), "stanli-compile.exe"), "stanwvo.stan")
	cmd.Dir, cmd.Stdout, cmd.Stderr = scratch.Dir, &mir, &log
	err = proc.Run(context.Background(), cmd)
	if _, exited := errors.AsType[*exec.ExitError](err); exited && log.Len() > 0 {
		return "", &Rejection{Message: log.String()}
	}
	return mir.String(), err
}
