package oneway

// OnHint sets a function that is told when the wire seems to be set up wrongly, as when
// flow control holds a serial port. It may be called from another goroutine.
func (o *Output) OnHint(show func(hint string)) { o.wire.OnHint(show) }

// OnHint sets a function that is told when the wire seems to be set up wrongly, as when
// only one end has fec=on. It may be called from another goroutine.
func (i *Input) OnHint(show func(hint string)) { i.wire.OnHint(show) }
