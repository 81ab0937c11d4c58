package reorder

import "container/list"

// RememberedStreams is how many streams Recent remembers in addition to the latest.
const RememberedStreams = 4096

// Recent keeps some state for each stream, and forgets the stream that it has
// not seen for longest. The zero value is ready for use.
type Recent[Name comparable, State any] struct {
	byName map[Name]*list.Element
	order  list.List // of *entry, the latest first
}

type entry[Name comparable, State any] struct {
	name  Name
	state State
}

// Peek returns a stream's state, or the zero State, and changes nothing.
func (r *Recent[Name, State]) Peek(name Name) (state State) {
	if e, ok := r.byName[name]; ok {
		state = e.Value.(*entry[Name, State]).state
	}
	return state
}

// Find returns a stream's state, and makes that stream the latest. A stream that was
// not remembered gets a zero State.
func (r *Recent[Name, State]) Find(name Name) *State {
	if e, ok := r.byName[name]; ok {
		r.order.MoveToFront(e)
		return &e.Value.(*entry[Name, State]).state
	}
	if r.byName == nil {
		r.byName = make(map[Name]*list.Element)
	}
	if r.order.Len() > RememberedStreams {
		delete(r.byName, r.order.Remove(r.order.Back()).(*entry[Name, State]).name)
	}
	e := &entry[Name, State]{name: name}
	r.byName[name] = r.order.PushFront(e)
	return &e.state
}
