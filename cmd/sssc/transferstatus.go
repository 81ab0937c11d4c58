package main

// How far send and receive have got: the progress bar, and the answer to SIGUSR1.

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"sync"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

// A transferStatus is safe for concurrent use.
type transferStatus struct {
	requests chan os.Signal
	hasLink  bool // the wire has a way back

	mu       sync.Mutex
	bar      *progress
	step     transfer.Progress // that the bar is for
	hasBegun bool              // a transfer has moved some bytes, and has not ended
	conn     *link.Conn        // or nil while there is no peer
}

func (s *transferStatus) onProgress(p transfer.Progress) {
	s.mu.Lock()
	defer s.mu.Unlock()
	isNewStep := p.Preparing != s.step.Preparing || p.Total != s.step.Total || p.Done < s.step.Done
	if isNewStep {
		s.bar.stop()
		s.bar = startProgress(progressLabel(p), p.Total, inBytes)
	}
	if p.Name != s.step.Name {
		s.bar.describe(progressLabel(p))
	}
	s.step = p
	s.hasBegun = s.hasBegun || p.Total > 0
	s.bar.set(p.Done)
	if p.Done >= p.Total {
		s.bar.stop()
	}
}

// progressLabel returns the end of the file's name, which leaves the bar room on one line.
func progressLabel(p transfer.Progress) string {
	const maxRunes = 20
	if p.Preparing {
		return "preparing"
	}
	name := cmp.Or(p.Name, "transfer")
	if runes := []rune(name); len(runes) > maxRunes {
		name = "…" + string(runes[len(runes)-maxRunes+1:])
	}
	return text.Escape(name)
}

// endStep notes that a transfer has ended.
func (s *transferStatus) endStep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bar.stop()
	s.step = transfer.Progress{}
	s.hasBegun = false
}

func (s *transferStatus) isMidway() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hasBegun
}

func (s *transferStatus) isPreparing() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.step.Preparing && s.step.Done < s.step.Total
}

// followLink says which Conn has the wire now, if any.
func (s *transferStatus) followLink(conn *link.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn = conn
}

func (s *transferStatus) linkStatus() link.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn == nil {
		return link.Status{}
	}
	return s.conn.Status()
}

func (s *transferStatus) describeStep() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.step.Total == 0 {
		return "no file is on its way"
	}
	return fmt.Sprintf("%s: %s of %s", progressLabel(s.step), text.FormatSize(s.step.Done), text.FormatSize(s.step.Total))
}

func (l *transferLog) answerRequests(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.requests:
			l.tellStatus()
		}
	}
}

func (l *transferLog) tellStatus() {
	message := l.describeStep()
	if l.hasLink {
		status := l.linkStatus()
		l.reportStatus(status)
		message += "; " + describeFigures(session.Figures(status))
	}
	notef("%s", message)
}

// reportStatus writes the status event of sssc link.
func (l *transferLog) reportStatus(status link.Status) {
	l.report.Add(newLinkRecord(session.Event{Kind: session.Status, Figures: session.Figures(status)}))
}
