package oneway

// OnHint sets a function that is told when the wire does not work, and yet does not fail: when
// flow control holds a serial port, or datagrams are refused. It may be called from another goroutine.
func (o *Output) OnHint(show func(hint string)) { o.wire.OnHint(show) }

// OnHint sets a function that is told when the wire does not work, and yet does not fail: when
// only one end has fec=on, or the caller reads so slowly that data may be lost. It may be called
// from another goroutine.
func (i *Input) OnHint(show func(hint string)) { i.wire.OnHint(show) }

// OnHint is [Output.OnHint].
func (s *Sender) OnHint(show func(hint string)) { s.wire.OnHint(show) }

// OnHint is [Input.OnHint].
func (r *Receiver) OnHint(show func(hint string)) { r.wire.OnHint(show) }
