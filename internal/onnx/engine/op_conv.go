package engine

import "slices"

func init() {
	register("Conv", operator{minInputs: 2, maxInputs: 3, plan: planConv})
}

// planConv lays each group's windows out as columns (im2col), and multiplies its
// filters by them. The input is [batch, channels, …], and the weights are
// [filters, channels/groups, kernel…].
func planConv(n *node) step {
	x, weights := n.in[0], n.in[1]
	bias := n.optional(2)
	channels := n.channelCount()
	groups := n.intAttr("group", 1)
	divisible := groups > 0 && channels > 0 && channels%groups == 0
	weightsFit := divisible && weights.rank() == x.rank() &&
		weights.shape[1] == channels/groups && weights.shape[0]%groups == 0
	n.require(weightsFit, "cannot convolve %v with %v in %d groups", x, weights, groups)
	filters := weights.shape[0]
	kernelShape := weights.shape[2:]
	stated := n.intsAttr("kernel_shape")
	n.require(stated == nil || slices.Equal(stated, kernelShape), "kernel_shape %v does not fit %v", stated, weights)
	n.requireOperand("the bias", bias, filters)

	w := newSlidingWindow(n, kernelShape, false)
	out := n.output(x.typ, slices.Concat([]int{x.shape[0], filters}, w.shape))
	groupChannels := channels / groups
	groupFilters := filters / groups
	k := groupChannels * w.taps                                       // weights in one filter
	columns := n.scratch(x.typ, []int{groupChannels, w.sources.size}) // k×outputs
	n.planner.spendWork(int64(out.size) * int64(k))
	return func() error {
		// g counts the groups of every sample in the batch.
		for g := 0; g*groupFilters*w.outputs < out.size; g++ {
			for c := range groupChannels {
				src := x.floats[(g*groupChannels+c)*w.area:]
				dst := columns.floats[c*w.sources.size:]
				for i, at := range w.sources.ints {
					dst[i] = 0
					if at >= 0 {
						dst[i] = src[at]
					}
				}
			}
			result := out.floats[g*groupFilters*w.outputs:]
			groupWeights := weights.floats[g%groups*groupFilters*k:]
			multiply(result, groupWeights, columns.floats, groupFilters, k, w.outputs)
		}
		if bias == nil {
			return nil
		}
		for i := 0; i*w.outputs < out.size; i++ {
			row := out.floats[i*w.outputs:][:w.outputs]
			b := bias.floats[i%filters]
			for j := range row {
				row[j] += b
			}
		}
		return nil
	}
}
