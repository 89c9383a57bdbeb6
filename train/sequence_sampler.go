package train

import "github.com/surefoot-robotics/surefoot/train/internal/nn"

const maxBurnIn = 4096 // steps

// sequenceSampler samples a replay buffer for a learner with memory. An episode is
// cut into chunks of memory.span steps. Each chunk is as likely as any other, so
// each step is too.
//
// A chunk's sequence holds the observations of its burn-in, those of its steps, the
// one that the last step led to, and then padding up to the longest in the batch.
type sequenceSampler struct {
	*offPolicy
	stepInEpisode []int32 // for each row of the replay buffer

	// Row t×count + i of these is step t of sequence i.
	steps, count   int
	obs            []float32 // [steps × count, obsSize]
	first, padding []bool

	// For each row of the batch, these are the rows of obs before and after its step.
	obsRows, nextObsRows []int
	// nextObs is for fear, since the learner points batch.nextObs at features.
	nextObs []float32 // [batch, obsSize]
}

// newSequenceSampler returns a sampler of count sequences, of up to maxRows rows in all.
func newSequenceSampler(o *offPolicy, count, maxRows int) *sequenceSampler {
	s := &sequenceSampler{
		offPolicy:     o,
		stepInEpisode: make([]int32, o.replay.capacity),
		count:         count,
		obs:           make([]float32, maxRows*o.env.obsSize),
		nextObs:       o.batch.nextObs,
	}
	allocate(maxRows, &s.first, &s.padding)
	allocate(o.cfg.Batch, &s.obsRows, &s.nextObsRows)
	for i := range count {
		s.first[i] = true
	}
	return s
}

// sampleSequences draws the sequences, and fills the batch with their chunks' steps,
// all but the observations. Short chunks make the batch shorter than its capacity.
func (s *sequenceSampler) sampleSequences() {
	s.steps = 0
	s.batchRows = s.batchRows[:0]
	s.obsRows = s.obsRows[:0]
	s.nextObsRows = s.nextObsRows[:0]
	clear(s.obs)
	for i := range s.padding {
		s.padding[i] = true
	}
	for i := range s.count {
		s.writeSequence(i, s.drawChunk())
	}

	r, b := &s.replay, &s.batch
	b.decisions = b.decisions[:len(s.batchRows)*r.decisionSize]
	b.reward = b.reward[:len(s.batchRows)]
	r.gatherOutcomes(b, s.batchRows)
	if s.fear != nil {
		nn.Gather(s.nextObs, r.nextObs, s.batchRows, r.obsSize)
		s.fear.Shape(b.reward, s.nextObs, b.catastrophe)
	}
}

// drawChunk returns the number of a chunk's first transition. What is left of a
// chunk that is being overwritten counts as a chunk too.
func (s *sequenceSampler) drawChunk() int {
	oldest := s.replay.oldest()
	for {
		number := oldest + s.rng.IntN(s.replay.held())
		oldestOfItsEnv := number < oldest+s.task.Envs
		if s.beginsChunk(number) || oldestOfItsEnv {
			return number
		}
	}
}

// stepsBefore is how many steps of its episode came before the transition of that number.
func (s *sequenceSampler) stepsBefore(number int) int {
	return int(s.stepInEpisode[s.replay.row(number)])
}

func (s *sequenceSampler) beginsChunk(number int) bool {
	return s.stepsBefore(number)%s.task.Memory.Span == 0
}

// writeSequence writes sequence i, for the chunk that begins with transition start.
func (s *sequenceSampler) writeSequence(i, start int) {
	r := &s.replay
	envs := s.task.Envs
	at := i // the row of s.obs that is written next
	appendObs := func(table []float32, number int) {
		copy(s.obs[at*r.obsSize:], rowOf(table, r.row(number), r.obsSize))
		s.padding[at] = false
		at += s.count
	}

	// The burn-in goes back no further than the episode, or than the buffer.
	burnIn := min(s.task.SAC.BurnIn, s.stepsBefore(start), (start-r.oldest())/envs)
	for number := start - burnIn*envs; number < start; number += envs {
		appendObs(r.obs, number)
	}
	for number := start; ; number += envs {
		s.batchRows = append(s.batchRows, r.row(number))
		s.obsRows = append(s.obsRows, at)
		s.nextObsRows = append(s.nextObsRows, at+s.count)
		appendObs(r.obs, number)

		next := number + envs
		if next >= r.added || s.beginsChunk(next) {
			appendObs(r.nextObs, number)
			break
		}
	}
	s.steps = max(s.steps, at/s.count)
}
