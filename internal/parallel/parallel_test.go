package parallel

import (
	"errors"
	"runtime"
	"testing"
	"time"
)

type square struct{ in, out int }

func (s *square) Run() {
	if s.in%3 == 0 {
		runtime.Gosched()
	}
	s.out += s.in * s.in
}

func TestJobsRunOnceAndComeBackInOrder(t *testing.T) {
	for _, cores := range []int{1, 2, 16} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		q := NewQueue[*square](5)
		const jobs = 2000
		for pushed, popped := 0, 0; popped < jobs; popped++ {
			for ; pushed < jobs && q.Room() > 0; pushed++ {
				q.Push(&square{in: pushed})
			}
			if job := q.Pop(); job.in != popped || job.out != popped*popped {
				t.Fatalf("%d cores: job %d came back as %+v", cores, popped, job)
			}
		}
	}
}

// A meeting finishes only if another job runs at the same time.
type meeting struct {
	channel chan struct{}
	met     bool
}

func (m *meeting) Run() {
	select {
	case m.channel <- struct{}{}:
		m.met = true
	case <-m.channel:
		m.met = true
	case <-time.After(30 * time.Second):
	}
}

func TestJobsRunSideBySide(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	q := NewQueue[*meeting](2)
	channel := make(chan struct{})
	q.Push(&meeting{channel: channel})
	q.Push(&meeting{channel: channel})
	if first, second := q.Pop(), q.Pop(); !first.met || !second.met {
		t.Fatal("the jobs ran one after the other")
	}
}

type jobFunc func()

func (f jobFunc) Run() { f() }

func popAndRecover(q *Queue[jobFunc]) (cause any) {
	defer func() { cause = recover() }()
	q.Pop()
	return nil
}

func TestAPanicReachesTheOwner(t *testing.T) {
	cause := errors.New("the job's own panic")
	for name, cores := range map[string]int{"on the owner": 1, "on a helper": 2} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		q := NewQueue[jobFunc](2)
		started := make(chan struct{})
		q.Push(func() {
			close(started)
			panic(cause)
		})
		q.Push(func() {})
		if q.Shared() {
			<-started // only a helper can have started it
		}
		if got := popAndRecover(q); got != cause {
			t.Errorf("%s: Pop panicked with %v", name, got)
		}
		// A job that panicked never passes for finished work, and the next one is unharmed.
		for q.Len() > 1 {
			if got := popAndRecover(q); got != cause {
				t.Fatalf("%s: the job came back with %v", name, got)
			}
		}
		if got := popAndRecover(q); got != nil {
			t.Errorf("%s: the next job panicked with %v", name, got)
		}
	}
}
