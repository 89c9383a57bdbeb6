package mqtt

// PutNewest adds to a queue without blocking, at the cost of its oldest entry.
// The queue must have only one sender.
func PutNewest[T any](queue chan T, entry T) {
	if len(queue) == cap(queue) {
		select {
		case <-queue:
		default:
		}
	}
	queue <- entry
}
