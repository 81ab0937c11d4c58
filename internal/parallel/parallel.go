// Package parallel spreads jobs over the cores and hands them back in order.
//
// A helper goroutine lives only while there is a job to run, and a job never
// waits for anything. So a Queue needs no closing: one that is abandoned leaves
// no goroutine behind.
package parallel

import (
	"runtime"
	"sync"
)

// maxWorkers is about the number of workers that one goroutine can keep supplied by
// its reading and writing. More would only cost memory.
const maxWorkers = 8

// Workers returns how many goroutines should share bulk work.
func Workers() int { return min(runtime.GOMAXPROCS(0), maxWorkers) }

// A Job is work that computes and does not block.
type Job interface{ Run() }

// A Queue is a bounded queue of jobs. One goroutine, its owner, calls the
// methods, and works on the jobs too whenever it would otherwise wait.
type Queue[J Job] struct {
	mu       sync.Mutex
	finished sync.Cond
	slots    []slot[J]
	help     func() // q.work, bound once so that starting it allocates nothing
	helpers  int    // how many helper goroutines may run at once
	idle     int    // how many more helpers may be started now

	// Counts of jobs; popped <= started <= pushed.
	popped, started, pushed uint64
}

type slot[J Job] struct {
	job      J
	done     bool
	panicked any // what Run panicked with, if it did
}

// NewQueue returns a queue that holds up to depth jobs.
func NewQueue[J Job](depth int) *Queue[J] {
	q := &Queue[J]{slots: make([]slot[J], depth), helpers: Workers() - 1}
	q.idle = q.helpers
	q.finished.L = &q.mu
	q.help = q.work
	return q
}

// Shared reports whether there is a second core to share the jobs with.
func (q *Queue[J]) Shared() bool { return q.helpers > 0 }

// Len returns the number of jobs pushed and not yet popped.
func (q *Queue[J]) Len() int { return int(q.pushed - q.popped) }

// Room returns how many more jobs fit.
func (q *Queue[J]) Room() int { return len(q.slots) - q.Len() }

// Push adds a job, for which there must be room. A lone job starts no helper, so a
// live stream, which has one small job at a time, never waits for another goroutine.
func (q *Queue[J]) Push(job J) {
	q.mu.Lock()
	defer q.mu.Unlock()
	*q.slot(q.pushed) = slot[J]{job: job}
	q.pushed++
	if q.idle > 0 && q.Len() > 1 {
		q.idle--
		go q.help()
	}
}

// Ready reports whether Pop would return at once.
func (q *Queue[J]) Ready() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.Len() > 0 && q.slot(q.popped).done
}

// Pop returns the oldest job when it has run. The queue must not be empty.
// If the job panicked on a helper, Pop panics with the same value, so that the
// owner's callers can recover as if there were one goroutine.
func (q *Queue[J]) Pop() J {
	q.mu.Lock()
	defer q.mu.Unlock()
	oldest := q.slot(q.popped)
	for !oldest.done {
		if !q.runNext(false) {
			q.finished.Wait()
		}
	}
	q.popped++
	if oldest.panicked != nil {
		panic(oldest.panicked)
	}
	return oldest.job
}

func (q *Queue[J]) slot(n uint64) *slot[J] { return &q.slots[n%uint64(len(q.slots))] }

func (q *Queue[J]) work() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.runNext(true) {
		q.finished.Signal()
	}
	q.idle++
}

// runNext runs the oldest job that nobody has started, if there is one. It lets
// go of the lock meanwhile, and holds it again however the job ends.
func (q *Queue[J]) runNext(onHelper bool) (ran bool) {
	if q.started == q.pushed {
		return false
	}
	s := q.slot(q.started)
	q.started++
	q.mu.Unlock()
	defer func() {
		q.mu.Lock()
		s.done = true
		ran = true
		// A helper keeps a panic for Pop. The owner panics again at once, so that the
		// stack trace still shows the job.
		s.panicked = recover()
		if s.panicked != nil && !onHelper {
			panic(s.panicked)
		}
	}()
	s.job.Run()
	return true
}
