package embedded

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"

	"github.com/ebitengine/purego"
)

// workerVariable marks a worker process. Its value is the descriptor for replies, a colon and
// the path of the library. Requests come on standard input, and the other two standard streams
// are left to Stan's print statements.
const workerVariable = "STANWVO_EMBEDDED_WORKER"

// Serve reports whether this process was started as a worker. If so, it first answers requests
// until its parent hangs up or dies, and the caller must then exit with the code.
func Serve() (served bool, code int) {
	descriptor, path, ok := strings.Cut(os.Getenv(workerVariable), ":")
	fd, err := strconv.ParseUint(descriptor, 10, 64)
	if !ok || err != nil {
		return false, 0
	}
	s := &server{path: path, conn: newConn(os.Stdin, os.NewFile(uintptr(fd), "replies"))}
	tasks := make(chan func(), 1)
	go func() {
		runtime.LockOSThread() // the library keeps state in the thread
		for task := range tasks {
			task()
		}
	}()
	// Reading goes on during a call, so that the parent's death is noticed at once.
	for {
		var req request
		if req.rows, err = s.conn.receive(&req); err != nil {
			return true, 0
		}
		tasks <- func() { s.answer(&req) }
	}
}

// server is the state of a worker, which holds one model at a time.
type server struct {
	path     string
	conn     *conn
	lib      *library
	progress uintptr // a C function that reports to the parent
	model    *model
	large    bool // the model's data are large
}

// answer ignores a failure to send: the parent is then gone, and Serve is about to return.
func (s *server) answer(req *request) {
	var rep reply
	rows, err := s.do(req, &rep)
	if rejection, ok := errors.AsType[*Rejection](err); ok {
		rep.Rejection = rejection
	} else if err != nil {
		rep.Failure = err.Error()
	}
	_ = s.conn.send(&rep, rows)
}

func (s *server) do(req *request, rep *reply) (rows [][]float64, err error) {
	if s.lib == nil {
		if s.lib, err = loadLibrary(s.path); err != nil {
			return nil, err
		}
		s.progress = purego.NewCallback(func(_, iterations, _, _, _ uintptr) uintptr {
			s.report(int(iterations))
			return 0
		})
	}
	switch req.Op {
	case opCompile:
		mir, err := s.lib.compile(req.Program)
		rep.MIR = mendLoops(mir)
		return nil, err
	case opLoad:
		if err = s.load(req); err == nil {
			rep.Columns = s.model.Columns
		}
		return nil, err
	case opSample:
		if req.Chain.Shape != nil {
			return s.model.sampleShaped(req.Chain, s.report, rep)
		}
		return s.model.sample(req.Chain, s.progress, rep)
	case opGenerate:
		return s.model.generate(req.rows, req.Free, req.Keep, req.Seed)
	case opLogDensity:
		return s.model.logDensity(req.rows), nil
	case opUnconstrain:
		return s.model.unconstrainAll(req.rows)
	case opGradient:
		return s.model.gradients(req.rows)
	}
	return nil, fmt.Errorf("unknown request %d", req.Op)
}

// report tells the parent how far a chain has come.
func (s *server) report(iterations int) {
	if iterations > 0 {
		_ = s.conn.send(&reply{Iterations: iterations}, nil)
	}
}
