package eventlog

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type event struct {
	Event string `json:"event"`
}

type totals struct {
	Count int `json:"count"`
}

type memoryFile struct {
	bytes.Buffer
	closed int
}

func (m *memoryFile) Close() error {
	m.closed++
	return nil
}

func TestEveryModeWritesTheSameLines(t *testing.T) {
	const events = 1000
	for _, mode := range []Mode{Immediate, Batched, Background} {
		var file memoryFile
		log := New(&file, Options{Mode: mode})
		var want strings.Builder
		for i := range events {
			name := strings.Repeat("x", i*i%(2*batchSize)/64) + fmt.Sprint(i)
			log.Add(event{name})
			fmt.Fprintf(&want, "{\"event\":%q}\n", name)
			if mode == Immediate && file.Len() != want.Len() {
				t.Fatalf("event %d was held back", i)
			}
		}
		if err := log.Finish(totals{events}, errors.New("a\nb")); err != nil {
			t.Fatal(err)
		}
		log.Add(event{"too late"})
		log.Finish(totals{}, nil)
		want.WriteString(`{"event":"summary","count":1000,"error":"a\nb"}` + "\n")
		if file.String() != want.String() || file.closed != 1 {
			t.Errorf("mode %d: closed %d times, and ends in %s", mode, file.closed, file.Bytes()[max(0, file.Len()-200):])
		}
	}
}

func TestAFailedWriteIsToldOnce(t *testing.T) {
	for _, mode := range []Mode{Immediate, Batched, Background} {
		synctest.Test(t, func(t *testing.T) {
			reader, writer := io.Pipe()
			reader.Close()
			calls := 0
			log := New(writer, Options{Mode: mode, OnError: func() { calls++ }})
			log.Add(event{"a"})
			log.Add(event{"b"})
			err := log.Finish(struct{}{}, nil)
			synctest.Wait()
			if err != io.ErrClosedPipe || calls != 1 {
				t.Errorf("mode %d: %v, told %d times", mode, err, calls)
			}
		})
	}
}

func TestNobodyReadsABackgroundLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		defer reader.Close()
		log := New(writer, Options{Mode: Background})
		log.Add(event{"a"})
		log.Add(event{"b"})
		began := time.Now()
		if err := log.Finish(totals{}, nil); err != ErrUnread || time.Since(began) != patience {
			t.Errorf("%v after %v", err, time.Since(began))
		}
	})
}

func TestALateAndSlowReaderLearnsWhatItMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const events = 3000
		reader, writer := io.Pipe()
		log := New(writer, Options{Mode: Background})
		for range events {
			log.Add(event{strings.Repeat("x", 1000)})
		}
		var got bytes.Buffer
		go func() {
			for err := error(nil); err == nil; _, err = io.CopyN(&got, reader, batchSize) {
				time.Sleep(patience / 2)
			}
		}()
		if err := log.Finish(totals{events}, nil); err != nil {
			t.Fatal(err)
		}
		time.Sleep(patience)
		synctest.Wait()
		missed := events - strings.Count(got.String(), "x\"}\n")
		if want := fmt.Sprintf(`{"event":"summary","count":3000,"unreported":%d}`+"\n", missed); !strings.HasSuffix(got.String(), want) || got.Len() > maxBacklog+2*batchSize {
			t.Errorf("%d bytes that end in %s", got.Len(), got.Bytes()[max(0, got.Len()-80):])
		}
	})
}
