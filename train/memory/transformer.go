package memory

import "github.com/surefoot-robotics/surefoot/train/internal/nn"

// newTransformer is one causal block of "Attention Is All You Need", with one head, Swish
// and RMS normalisation. Its state is its last span tokens. A single head needs no maps for
// keys and values: they would only be multiplied into those of the query and the output.
func newTransformer(b *builder) layer {
	const widening = 2 // of the feed-forward layer
	ring := nn.NewRing(b.span, b.size)
	embedding := b.linear("embedding", b.in, 0)
	query := b.linear("query", b.size, 0)
	output := b.linear("output", b.size, 0)
	attentionGain := b.filled("attention.gain", 1)
	widen := b.projection("widen", b.size, widening*b.size)
	narrow := b.linear("narrow", widening*b.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		embedded := embedding.Apply(x)
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			return []*nn.Node{ring.Push(prev[0], embedded)}
		})
		token := ring.Newest(next[0])
		attended := ring.Attend(next[0], query.Apply(token))
		h := rmsNorm(nn.Add(token, output.Apply(attended)), attentionGain)
		return nn.Add(h, narrow.Apply(nn.Swish(widen.Apply(h)))), next
	}
}
