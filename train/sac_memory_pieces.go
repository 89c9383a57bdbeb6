package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const maxBurnIn = 4096 // steps

// pieces deals experience out as pieces of episodes. An episode is cut every
// memory.span steps and each piece is as likely as any other, so each step is too.
// A piece's sequence holds the observations of its burn-in, those of its steps and
// the one that they led to, and then padding up to the longest in the batch.
type pieces struct {
	*experience
	age []int32 // for each kept row: the steps of its episode before it

	steps, count   int       // row t×count + i is step t of piece i
	obs            []float32 // [steps × count, size]
	first, padding []bool
	// For each row of the batch: where its observation is among the sequences, and the next one.
	now, then []int
	next      []float32 // [batch, size]
}

func newPieces(e *experience, count, rows int) *pieces {
	p := &pieces{
		experience: e, age: make([]int32, len(e.kept.reward)), count: count, obs: make([]float32, rows*e.world.size), next: e.batch.next,
		first: slices.Concat(slices.Repeat([]bool{true}, count), make([]bool, rows-count)), padding: make([]bool, rows),
	}
	allocate(e.cfg.Batch, &p.now, &p.then)
	return p
}

func (p *pieces) deal() {
	p.steps, p.rows, p.now, p.then = 0, p.rows[:0], p.now[:0], p.then[:0]
	clear(p.obs)
	for i := range p.padding {
		p.padding[i] = true
	}
	for i := range p.count {
		p.lay(i, p.draw())
	}

	k, b, n := &p.kept, &p.batch, len(p.rows)
	b.action, b.reward = b.action[:n*p.width], b.reward[:n]
	for i, row := range p.rows {
		b.reward[i], b.alive[i], b.catastrophe[i] = k.reward[row], k.alive[row], k.catastrophe[row]
	}
	nn.Gather(b.action, k.action, p.rows, p.width)
	if p.fear != nil {
		nn.Gather(p.next, k.next, p.rows, p.world.size)
		p.fear.Shape(b.reward, p.next, b.catastrophe)
	}
}

// A step's number counts all that were ever added; the buffer holds it at row(number).
func (p *pieces) row(number int) int { return number % len(p.age) }

func (p *pieces) oldest() int { return max(0, p.added-len(p.age)) }

// draw returns the number of a piece's first step. What is left of a piece that is being overwritten is one too.
func (p *pieces) draw() int {
	for oldest := p.oldest(); ; {
		number := oldest + p.rng.IntN(p.added-oldest)
		if p.begins(number) || number < oldest+p.task.Envs {
			return number
		}
	}
}

func (p *pieces) begins(number int) bool { return int(p.age[p.row(number)])%p.task.Memory.Span == 0 }

// lay writes the piece that begins at start as sequence i.
func (p *pieces) lay(i, start int) {
	envs, size, at := p.task.Envs, p.world.size, i
	put := func(table []float32, number int) {
		copy(p.obs[at*size:], table[p.row(number)*size:][:size])
		p.padding[at] = false
		at += p.count
	}
	burnIn := min(p.task.SAC.BurnIn, int(p.age[p.row(start)]), (start-p.oldest())/envs)
	number := start - burnIn*envs
	for ; number <= start || number < p.added && !p.begins(number); number += envs {
		if number >= start {
			p.rows, p.now, p.then = append(p.rows, p.row(number)), append(p.now, at), append(p.then, at+p.count)
		}
		put(p.kept.obs, number)
	}
	put(p.kept.next, number-envs)
	p.steps = max(p.steps, at/p.count)
}
