package reorder

import "container/list"

// RememberedStreams is how many streams Recent remembers beside the latest.
const RememberedStreams = 4096

// Recent keeps a Cursor for each stream, and forgets the one that it has not seen
// for longest. The zero value is ready for use.
type Recent[Name comparable] struct {
	byName map[Name]*list.Element
	order  list.List // of *entry, the latest first
}

type entry[Name comparable] struct {
	name   Name
	cursor Cursor
}

// Peek returns a stream's Cursor, and changes nothing.
func (r *Recent[Name]) Peek(name Name) Cursor {
	if e, ok := r.byName[name]; ok {
		return e.Value.(*entry[Name]).cursor
	}
	return Cursor{}
}

// Find returns a stream's Cursor, which is new if it was not remembered.
func (r *Recent[Name]) Find(name Name) *Cursor {
	if e, ok := r.byName[name]; ok {
		r.order.MoveToFront(e)
		return &e.Value.(*entry[Name]).cursor
	}
	if r.byName == nil {
		r.byName = make(map[Name]*list.Element)
	}
	if r.order.Len() > RememberedStreams {
		delete(r.byName, r.order.Remove(r.order.Back()).(*entry[Name]).name)
	}
	e := &entry[Name]{name: name}
	r.byName[name] = r.order.PushFront(e)
	return &e.cursor
}
