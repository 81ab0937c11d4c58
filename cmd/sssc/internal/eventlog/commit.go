package eventlog

// FinishBefore is Finish for a run whose last step cannot be undone, such as replacing
// a file. It takes that step only once the summary is written, so a report that fails
// leaves all as it was. If the step itself fails, a second summary follows, with the
// error as describe words it.
func (l *Log) FinishBefore(lastStep func() error, totals any, describe func(error) error) error {
	if l == nil {
		return lastStep()
	}
	if !l.enqueueSummary(totals, nil) {
		return l.Err()
	}
	if err := l.Flush(); err != nil {
		l.file.Close()
		return err
	}
	if err := lastStep(); err != nil {
		l.mu.Lock()
		l.finished = false
		l.mu.Unlock()
		l.Finish(totals, describe(err))
		return err
	}
	return l.file.Close()
}
