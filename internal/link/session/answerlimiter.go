package session

import (
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// MaxAnswers is how many hellos are answered in a tick.
	MaxAnswers = 8
	// RememberedHellos is how many senders of hellos an end remembers.
	RememberedHellos = 256
	// maxCopies is on how many routes one hello is answered.
	maxCopies = 4
)

// An answerLimiter says which hellos to answer. A recorded one is answered a few
// times at most, so a flood of them cannot use up the answers that a live peer needs.
type answerLimiter struct {
	spent   int           // in this tick
	senders []helloSender // the latest last
}

type helloSender struct {
	id     frame.ID
	latest frame.Position
	via    route
	copies int
	spent  int // in this tick
}

func (l *answerLimiter) tick() {
	l.spent = 0
	for i := range l.senders {
		l.senders[i].spent = 0
	}
}

// admit reports whether to answer a verified hello.
func (l *answerLimiter) admit(h frame.Header, via route) bool {
	s := l.find(h.Stream)
	order := h.Position.Compare(s.latest)
	if order > 0 {
		*s = helloSender{id: s.id, latest: h.Position, spent: s.spent}
	}
	if order < 0 || s.via == via || s.copies == maxCopies {
		return false
	}
	// The hello counts as answered on this route even if this tick has no answer left for
	// it. Otherwise a flood of recorded hellos could ask again in every tick.
	s.via = via
	s.copies++
	if l.spent == MaxAnswers || s.spent == maxCopies {
		return false
	}
	l.spent++
	s.spent++
	return true
}

func (l *answerLimiter) find(id frame.ID) *helloSender {
	if i := slices.IndexFunc(l.senders, func(s helloSender) bool { return s.id == id }); i >= 0 {
		return &l.senders[i]
	}
	if len(l.senders) == RememberedHellos {
		l.senders = slices.Delete(l.senders, 0, 1)
	}
	l.senders = append(l.senders, helloSender{id: id})
	return &l.senders[len(l.senders)-1]
}
