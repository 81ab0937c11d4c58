package transfer

// The receiver's answer to a list. Most of its replies are alike, so they go in runs, and
// the answer is short however long the list is.

import "github.com/sssc/sssc/transfer/internal/manifest"

// A forecast says which reply an entry has if it is part of a run.
type forecast struct {
	latest reply // to an entry that is no folder; zero before the first
}

func (f *forecast) of(kind manifest.Kind) reply {
	if kind == manifest.Folder {
		return reply{kind: replyStored}
	}
	if f.latest.kind == 0 {
		return reply{kind: replyWant}
	}
	return f.latest
}

func (f *forecast) learn(kind manifest.Kind, r reply) {
	if kind != manifest.Folder {
		f.latest = r
	}
}

// A runWriter takes one reply for each entry, in the list's order. Call endRun after the last.
type runWriter struct {
	out      messageWriter
	forecast forecast
	length   int64 // of the run so far
}

func (w *runWriter) add(kind manifest.Kind, r reply) {
	if r == w.forecast.of(kind) {
		w.length++
		return
	}
	w.endRun()
	w.out.reply(r)
	w.forecast.learn(kind, r)
}

func (w *runWriter) endRun() {
	if w.length > 0 {
		w.out.WriteByte(replyRun)
		w.out.number(w.length)
		w.length = 0
	}
}

// A runReader gives one reply for each entry, in the list's order.
type runReader struct {
	in       messageReader
	forecast forecast
	left     int64 // of the run
}

// next takes an entry's kind, and how many entries remain with it.
func (r *runReader) next(kind manifest.Kind, remaining int) (reply, error) {
	for r.left == 0 {
		first, err := r.in.Peek(1)
		if err != nil {
			return reply{}, unexpectedEnd(err)
		}
		if first[0] != replyRun {
			got, err := r.in.reply()
			r.forecast.learn(kind, got)
			return got, err
		}
		r.in.Discard(1)
		r.left, err = r.in.number(int64(remaining))
		if err != nil {
			return reply{}, err
		}
	}
	r.left--
	return r.forecast.of(kind), nil
}
