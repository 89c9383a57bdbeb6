package snapshot

// Bookmark returns an object to an earlier state, without allocating.
type Bookmark struct {
	pieces [][]byte // of the object's own memory
	saved  []byte
}

// NewBookmark takes a list that names only memory which stays in its place, and nothing Nested.
func NewBookmark(list func(*Codec)) *Bookmark {
	c := &Codec{pass: locating}
	list(c)
	return &Bookmark{pieces: c.pieces, saved: make([]byte, c.size)}
}

// Save notes the present state.
func (b *Bookmark) Save() {
	rest := b.saved
	for _, piece := range b.pieces {
		rest = rest[copy(rest, piece):]
	}
}

// Restore returns to the state of the last Save.
func (b *Bookmark) Restore() {
	rest := b.saved
	for _, piece := range b.pieces {
		rest = rest[copy(piece, rest):]
	}
}
