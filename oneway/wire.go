package oneway

import (
	"context"
	"fmt"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/simplex"
)

// CheckSendAddress says why nothing can be sent to an address, without opening it.
func CheckSendAddress(address string) error {
	_, err := parse(address, simplex.CheckSender)
	return err
}

// CheckReceiveAddress says why nothing can be received at an address, without opening it.
func CheckReceiveAddress(address string) error {
	_, err := parse(address, simplex.CheckReceiver)
	return err
}

func parse(address string, check func(endpoint.Endpoint) error) (endpoint.Endpoint, error) {
	e, err := endpoint.Parse(address)
	if err != nil {
		return e, err
	}
	return e, check(e)
}

// An Output is the sending end of a wire, with no stream on it yet. It is for a
// program that puts something between the two, such as armor. Others need only [Send].
type Output struct {
	wire *simplex.Sender
}

// OpenOutput opens a wire. The context and the rate are as for [Send].
func OpenOutput(ctx context.Context, address string, rate int64) (*Output, error) {
	e, err := parse(address, simplex.CheckSender)
	if err != nil {
		return nil, err
	}
	if rate < 0 {
		return nil, fmt.Errorf("the rate is negative: %d", rate)
	}
	wire, err := simplex.OpenSender(hiddenDeadline{ctx}, e, rate)
	if err != nil {
		return nil, err
	}
	return &Output{wire}, nil
}

// A hiddenDeadline is a context that ends at its deadline, but does not announce it. The
// pacer would otherwise fail early, on a wait that is to last past the deadline, and with
// an error that is not [context.DeadlineExceeded].
type hiddenDeadline struct{ context.Context }

func (hiddenDeadline) Deadline() (time.Time, bool) { return time.Time{}, false }

// Fit sets the options DatagramSize and Lines to suit the wire. On a slow wire it sets
// FrameSize too, unless that is given.
func (o *Output) Fit(opts *sssc.WriterOptions) {
	simplex.FitStream(opts, o.wire.DatagramSize(), o.wire.Rate())
}

// Write waits for the wire's pace. On UDP it sends p as one datagram.
func (o *Output) Write(p []byte) (int, error) { return o.wire.Write(p) }

// WriteDatagrams is a Write of each slice, with fewer system calls. An [sssc.Writer] uses it.
func (o *Output) WriteDatagrams(datagrams [][]byte) error { return o.wire.WriteDatagrams(datagrams) }

// Address returns the wire's address, with the port that a listener was given.
func (o *Output) Address() string { return o.wire.String() }

// Rate returns the bytes a second that the wire keeps to, or 0 for no limit.
func (o *Output) Rate() int64 { return o.wire.Rate() }

// Undelivered returns how many datagrams are known not to have arrived. The count
// is complete after Close. Across a true one-way wire, only this machine's own drops are known.
func (o *Output) Undelivered() int64 { return o.wire.Undelivered() }

// Close waits until all has left, and closes the wire. It also returns the failure of
// any earlier Write.
func (o *Output) Close() error { return o.wire.Close() }

// An Input is the receiving end of a wire, with no stream on it yet. It is for a
// program that puts something between the two, such as armor. Others need only [Receive].
//
// It keeps reading the wire while its caller is busy, for up to 32 MiB.
type Input struct {
	wire *simplex.Receiver
}

// OpenInput opens a wire, and returns at once. The end of ctx is the end of its input.
func OpenInput(ctx context.Context, address string) (*Input, error) {
	e, err := parse(address, simplex.CheckReceiver)
	if err != nil {
		return nil, err
	}
	wire, err := simplex.OpenReceiver(ctx, e)
	if err != nil {
		return nil, err
	}
	return &Input{wire}, nil
}

// FitReader sets the options that suit any wire, which has no end of its own. A
// reader ends with its first stream, unless it follows new ones.
func FitReader(opts *sssc.ReaderOptions) {
	opts.UntilEnd = !opts.Follow
	opts.Stored = false
}

// Read gives the bytes that have arrived, with datagrams joined in the order in
// which they came.
func (i *Input) Read(p []byte) (int, error) { return i.wire.Read(p) }

// Address returns the wire's address, with the port that a listener was given.
func (i *Input) Address() string { return i.wire.String() }

// FellBehind reports whether the caller has ever been so slow that the wire went
// unread. On UDP or a serial line, the system may then have dropped what came.
func (i *Input) FellBehind() bool { return i.wire.FellBehind() }

// SocketBuffer returns how many bytes of datagrams the system holds for this receiver,
// or 0 if the wire is not UDP. A small buffer explains a loss at a high rate.
func (i *Input) SocketBuffer() int { return i.wire.SocketBuffer() }

// Finish is a Close for a caller that has all it needs. It first discards the rest of
// a TCP connection, so that a sender with parity yet to write does not fail.
func (i *Input) Finish() error { return i.wire.Finish() }

// Close closes the wire. It may be called during a Read, which then fails.
func (i *Input) Close() error { return i.wire.Close() }
