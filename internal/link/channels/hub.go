// Package channels runs named channels on a link. It joins a multiplexer to the session's
// byte stream, begins a new one for each run of the peer, and gives out connections and flows
// of datagrams whose calls wait. Package link and package tunnel are both built on it.
//
// Its state shares the transport's mutex. Each method says whether it takes that.
package channels

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/mux"
	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
)

const (
	// A connection holds about sendBufferTime of the line in bytes that wait to be sent. More
	// would only delay whatever its program writes next.
	sendBufferTime = 500 * time.Millisecond
	minSendBuffer  = 2 << 10
	maxSendBuffer  = 64 << 10
)

// ErrReset is the error of a connection that the peer has reset, or whose run of the peer has
// ended. Package link exports it.
var ErrReset = errors.New("link: the stream was cut off by the peer")

// A Hub is all the channels of one end.
type Hub struct {
	transport *transport.Transport
	end       *session.End
	channels  []mux.Channel

	mux      *mux.Mux      // for the present run of the peer, or nil
	run      int           // the latest run of the peer that has had one
	runEnded chan struct{} // is closed when mux is cut
	paired   bool          // the peer's list has come, and was compared with this end's

	// Offsets in the session's stream.
	dataEnd  uint64 // after the latest data of any connection
	received uint64 // up to which the latest run of the peer has it

	lostData   bool               // something that was written to a connection may not have arrived
	hasPaired  bool               // with any run
	conns      map[*Conn]struct{} // all that are not closed, of any run
	unaccepted [][]*Conn          // by channel
	flows      []*Flow            // by channel; nil for one that has connections
	stopped    error              // why nothing new can begin, or nil
}

// New returns the Hub for a Transport whose session has Channels. The channels must have
// passed mux.Check. The caller's react must call React, and it must run Pump.
func New(t *transport.Transport, channels []mux.Channel) *Hub {
	h := &Hub{
		transport:  t,
		end:        t.End,
		channels:   channels,
		conns:      map[*Conn]struct{}{},
		unaccepted: make([][]*Conn, len(channels)),
		flows:      make([]*Flow, len(channels)),
	}
	for i, c := range channels {
		if c.Role.Has(mux.Datagrams) {
			h.flows[i] = &Flow{handle: handle{hub: h, channel: i}}
		}
	}
	return h
}

// React follows the runs of the peer. The caller holds the mutex.
func (h *Hub) React() {
	if h.end.Closed() {
		return
	}
	peer := h.end.Peer()
	if peer.Run == h.run {
		h.received = peer.Received
	}
	if h.mux != nil && (peer.Run != h.run || peer.Gone) {
		h.takeOutput()
		h.cut()
	}
	if peer.Known && !peer.Gone && peer.Run != h.run {
		h.mux = mux.New(h.channels)
		h.run = peer.Run
		h.runEnded = make(chan struct{})
	}
	h.end.SetQueuedAbove(h.queued())
	if h.end.Phase().IsLeaving() {
		h.Stop(cmp.Or(h.end.Err(), net.ErrClosed))
	}
}

// Stop makes Dial, Accept and every write fail. The first cause is their error. The caller
// holds the mutex.
func (h *Hub) Stop(cause error) { h.stopped = cmp.Or(h.stopped, cause) }

// cut resets the connections with the present run of the peer.
func (h *Hub) cut() {
	// A connection that nobody has accepted is kept only if it arrived whole, and only until
	// the next run ends too. Otherwise a peer that restarts for ever could fill the memory.
	for channel, waiting := range h.unaccepted {
		h.unaccepted[channel] = slices.DeleteFunc(waiting, func(c *Conn) bool {
			keep := c.mux == h.mux && c.stream.PeerEnded()
			if !keep {
				c.reset()
			}
			return !keep
		})
	}
	for c := range h.conns {
		isDone := c.stream.PeerClosed() || c.stream.PeerEnded() && c.writeClosed
		if c.mux == h.mux && !isDone {
			h.end.Report(session.Event{Kind: session.ConnectionReset, Channel: c.Channel()})
		}
	}
	h.lostData = h.lostData || h.hasUnconfirmedData()
	h.dataEnd = 0
	old := h.mux
	h.mux = nil
	h.paired = false
	close(h.runEnded)
	old.Cut()
	h.reportLosses(old)
	// What the session has taken and not sent would be nonsense to the next run.
	h.end.DiscardInput()
}

// Close resets every connection, reports what is left in them, and closes the End. The
// caller holds the mutex.
func (h *Hub) Close() {
	if h.mux != nil {
		h.takeOutput()
		h.cut()
	}
	if unread := h.Unread(); unread > 0 {
		h.end.Report(session.Event{Kind: session.Undelivered, Length: int64(unread)})
	}
	h.Stop(net.ErrClosed)
	h.end.Close()
}

func (h *Hub) reportLosses(m *mux.Mux) {
	losses := m.TakeLosses()
	if losses.Unsent > 0 {
		h.lostData = true
		h.end.Report(session.Event{Kind: session.Dropped, Offset: int64(h.end.InputOffset()), Length: int64(losses.Unsent)})
	}
	h.reportUndelivered(m, losses.Unread)
}

// reportUndelivered reports bytes that came through a multiplexer, and that nobody took.
func (h *Hub) reportUndelivered(m *mux.Mux, n int) {
	if n == 0 {
		return
	}
	if m == h.mux {
		h.end.ReportBounce(n) // This also tells the peer.
	} else {
		h.end.Report(session.Event{Kind: session.Undelivered, Length: int64(n)})
	}
}

// Unread returns how many bytes have arrived, and wait for their readers. The caller holds
// the mutex.
func (h *Hub) Unread() (bytes int) {
	for c := range h.conns {
		bytes += c.stream.Unread() + c.inTransit
	}
	for _, f := range h.flows {
		if f != nil {
			bytes += f.size
		}
	}
	return bytes
}

// queued returns how many bytes of connections the session has yet to take.
func (h *Hub) queued() int {
	if h.mux == nil {
		return 0
	}
	return h.mux.Queued()
}

func (h *Hub) hasUnconfirmedData() bool {
	return h.mux != nil && (h.received < h.dataEnd || h.mux.HasData())
}

// Flushed reports whether nothing is left that could still reach the peer. The caller holds
// the mutex.
func (h *Hub) Flushed() bool { return !h.hasUnconfirmedData() && !h.end.HasUnsentFlows() }

// Delivered reports whether the peer has received all that was ever written to a connection.
// The caller holds the mutex.
func (h *Hub) Delivered() bool { return !h.lostData && !h.hasUnconfirmedData() }

// Pump moves bytes between the session and the channels, until the End has closed. It takes
// the mutex.
func (h *Hub) Pump() {
	ready := func() bool {
		return h.end.Closed() || h.end.HasOutput() || h.end.HasFlowDatagrams() || h.canFeed()
	}
	h.transport.Lock()
	defer h.transport.Unlock()
	for {
		h.transport.Wait(ready)
		if h.end.Closed() {
			return
		}
		h.takeOutput()
		for h.canFeed() {
			h.feed()
		}
		h.end.SetQueuedAbove(h.queued())
	}
}

// feed gives the session as many of the multiplexer's bytes as it has room for.
func (h *Hub) feed() {
	hasData := h.mux.HasData()
	n := h.mux.Send(h.end.InputBuffer())
	if !hasData {
		h.end.AddSignals(n)
		return
	}
	h.end.AddInput(n)
	h.dataEnd = h.end.InputOffset()
}

func (h *Hub) canFeed() bool {
	return h.mux != nil && h.mux.WantsToSend() && h.end.InputRoom() > 0 && h.end.Peer().Up && !h.end.Phase().IsLeaving()
}

// takeOutput passes on what has arrived, up to the bytes of a run that has no multiplexer yet.
func (h *Hub) takeOutput() {
	for _, d := range h.end.TakeFlowDatagrams() {
		if d.Flow < len(h.flows) && h.flows[d.Flow] != nil {
			h.flows[d.Flow].deliver(d.Data)
		} else {
			h.end.ReportBounce(len(d.Data))
		}
	}
	for h.end.HasOutput() {
		run := h.end.OutputRun()
		if h.mux == nil || run < h.run {
			h.end.DiscardOutput()
			continue
		}
		if run > h.run {
			break
		}
		data := h.end.Output()
		if err := h.mux.Receive(data); err != nil {
			h.end.Leave(err)
		}
		h.end.Consume(len(data))
	}
	if h.mux == nil {
		return
	}
	h.reportLosses(h.mux)
	if !h.paired && h.mux.PeerChannels() != nil {
		h.pair()
	}
	for stream := h.mux.Accept(); stream != nil; stream = h.mux.Accept() {
		h.unaccepted[stream.Channel()] = append(h.unaccepted[stream.Channel()], h.newConn(stream))
	}
}

// pair reports each of this end's channels that the peer cannot serve.
func (h *Hub) pair() {
	h.paired = true
	h.hasPaired = true
	for i, c := range h.channels {
		_, role, found := h.peerChannel(i)
		if !found {
			h.end.Report(session.Event{Kind: session.NoChannel, Channel: c.Name, Reason: session.ReasonMissing})
		} else if !c.Role.Fits(role) {
			h.end.Report(session.Event{Kind: session.NoChannel, Channel: c.Name, Reason: session.ReasonMismatch})
		}
	}
}

// peerChannel returns the peer's channel that has the name of one of this end's.
func (h *Hub) peerChannel(channel int) (index int, role mux.Role, found bool) {
	if !h.paired {
		return 0, 0, false
	}
	list := h.mux.PeerChannels()
	index = mux.Find(list, h.channels[channel].Name)
	if index < 0 {
		return 0, 0, false
	}
	return index, list[index].Role, true
}

func (h *Hub) sendBuffer() int {
	rate := h.end.Peer().Rate
	if rate == 0 {
		return maxSendBuffer
	}
	return min(max(recovery.BytesIn(sendBufferTime, rate), minSendBuffer), maxSendBuffer)
}

// await takes the mutex, waits for a condition, and then calls act with the mutex still
// held. It fails if ctx is done or the Hub stops first.
func (h *Hub) await(ctx context.Context, ready func() bool, act func() (*Conn, error)) (*Conn, error) {
	defer context.AfterFunc(ctx, h.transport.Wake)()
	h.transport.Lock()
	defer h.transport.Unlock()
	h.transport.Wait(func() bool { return h.stopped != nil || ctx.Err() != nil || ready() })
	if err := cmp.Or(h.stopped, context.Cause(ctx)); err != nil {
		return nil, err
	}
	return act()
}

// Dial opens a connection on a channel. It waits until the peer has named its channels, and
// while too many connections are open. It takes the mutex.
func (h *Hub) Dial(ctx context.Context, channel int) (*Conn, error) {
	return h.await(ctx, func() bool { return h.canDial(channel) }, func() (*Conn, error) { return h.open(channel) })
}

func (h *Hub) canDial(channel int) bool { return h.paired && h.mux.CanOpen(channel) != mux.ErrBusy }

func (h *Hub) open(channel int) (*Conn, error) {
	stream, err := h.mux.Open(channel)
	if err != nil {
		return nil, fmt.Errorf("channel %s: %w", h.channels[channel].Name, err)
	}
	return h.newConn(stream), nil
}

// Accept waits for the next connection that the peer opens on a channel. It takes the mutex.
func (h *Hub) Accept(ctx context.Context, channel int) (*Conn, error) {
	return h.await(ctx, func() bool { return h.canAccept(channel) }, func() (*Conn, error) { return h.accept(channel), nil })
}

func (h *Hub) canAccept(channel int) bool { return len(h.unaccepted[channel]) > 0 }

func (h *Hub) accept(channel int) *Conn {
	c := h.unaccepted[channel][0]
	h.unaccepted[channel] = slices.Delete(h.unaccepted[channel], 0, 1)
	return c
}

// Join returns the next connection of a Standing channel. It accepts one if the peer has
// clients, and otherwise opens one. It takes the mutex.
func (h *Hub) Join(ctx context.Context, channel int) (*Conn, error) {
	mustOpen := func() bool {
		_, role, _ := h.peerChannel(channel)
		peerWaits := !role.Has(mux.Opens) || role.Has(mux.Standing) && h.end.Peer().Leads
		return role.Has(mux.Accepts) && peerWaits && h.canDial(channel)
	}
	return h.await(ctx, func() bool { return h.canAccept(channel) || mustOpen() }, func() (*Conn, error) {
		if h.canAccept(channel) {
			return h.accept(channel), nil
		}
		return h.open(channel)
	})
}

// Flow returns the flow of a channel of datagrams, and nil for any other channel.
func (h *Hub) Flow(channel int) *Flow { return h.flows[channel] }
