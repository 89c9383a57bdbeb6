//go:build mujoco

package episode

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/num/quat"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// episode is one robot, one controller, and the link between them.
type episode struct {
	*plan
	robot      *robot
	controller *control.Controller
	wire       *wire
	readings   []queue[[]byte] // by sensor
	commands   queue[sentCommand]
	echoes     queue[[]byte]
	seq        uint64 // of the last command
	driver     driver
	excitation excitation
	action     []float32 // the last one that the motors were given
	rng        *rand.Rand

	now   time.Duration
	phase phase
	// held is true until the first active command reaches the driver.
	held       bool
	releasedAt time.Duration
	// upright is the world's down in the base's frame when it is let go, and startHeight the base's height.
	upright     [3]float64
	startHeight float64
	// disturbed is the time spent in phases that have shoves and stalls.
	disturbed, firstStall time.Duration

	tracker tracker
	log     *log // nil unless one is wanted
	outcome outcome
}

// outcome is what came of an episode.
type outcome struct {
	length   time.Duration
	failure  *rehearsal.Failure
	tracking *rehearsal.Tracking
	trace    []rehearsal.Sample
	// played says that the motion reached its end, and then is what took over.
	played bool
	then   string
}

// failure ends an episode, where any other error ends the job.
type failure string

func (f failure) Error() string { return string(f) }

// isFall reports whether an error ends only its episode.
func isFall(err error) bool {
	_, failed := errors.AsType[failure](err)
	return failed || errors.Is(err, physics.ErrUnstable)
}

// play runs the episode of this number, from 1.
func play(ctx context.Context, p *plan, r *robot, number int) (outcome, error) {
	e, err := newEpisode(p, r, uint64(number))
	if err != nil {
		return outcome{}, err
	}
	e.tracker.traced = number <= tracedEpisodes
	err = e.perform(ctx)
	if isFall(err) {
		e.outcome.failure = &rehearsal.Failure{Episode: number, Time: e.now.Seconds(), Phase: string(e.phase), Reason: err.Error()}
	} else if err != nil {
		return outcome{}, err
	}
	e.outcome.length = e.now
	e.outcome.trace = e.tracker.trace
	return e.outcome, e.log.save(p.Logs, number, e.outcome.failure != nil)
}

// newEpisode returns one whose chances are fixed by the job's seed and by stream.
func newEpisode(p *plan, r *robot, stream uint64) (e *episode, err error) {
	e = &episode{
		plan:     p,
		robot:    r,
		readings: make([]queue[[]byte], len(p.cfg.Sensors)),
		action:   make([]float32, p.actions),
		rng:      rand.New(rand.NewPCG(p.Seed, stream)),
		held:     true,
	}
	e.wire, err = newWire(p, r, e.rng.Uint64())
	if err != nil {
		return nil, err
	}
	e.controller, err = control.New(e.wire.cfg)
	if err != nil {
		return nil, err
	}
	e.driver = newDriver(p, e.controller)
	e.firstStall = time.Duration(e.rng.Float64() * float64(p.Stalls.Interval-p.Stalls.Length))
	e.excitation = newExcitation(p, e.rng)
	if p.Logs != "" {
		e.log = newLog(e.controller.Labels(), p.actions)
	}
	if err := r.reset(e.rng); err != nil {
		return nil, fmt.Errorf("%s, in its first pose: %w", p.Model, err)
	}
	return e, nil
}

// tick runs one period: readings go up, a command comes down, and the model moves.
func (e *episode) tick() error {
	if err := e.shove(); err != nil {
		return err
	}
	stalled := e.stalled()
	e.sendReadings()
	if !stalled {
		if err := e.deliverReadings(); err != nil {
			return err
		}
	}
	command := e.controller.Step(e.now)
	if err := e.checkSupervisor(); err != nil {
		return err
	}
	command = e.excitation.add(command)
	e.log.add(e.now, e.controller, command)
	e.sendCommand(command)
	if !stalled {
		if err := e.deliverCommands(); err != nil {
			return err
		}
	}
	if err := e.move(e.driver.command(e.now)); err != nil {
		return err
	}
	e.now += e.period
	if e.phase.disturbed() {
		e.disturbed += e.period
	}
	return e.watch()
}

func (e *episode) sendReadings() {
	e.wire.sense(e.now, e.held, e.action)
	if e.Silent.After == 0 || (!e.held && e.now-e.releasedAt >= e.Silent.After) {
		e.wire.silence()
	}
	for i, sensor := range e.cfg.Sensors {
		e.readings[i].send(e.now+e.messageDelay(sensor), e.wire.message(i))
	}
}

func (e *episode) deliverReadings() error {
	for i := range e.readings {
		for _, payload := range e.readings[i].take(e.now) {
			if err := e.controller.Receive(e.now, i, payload); err != nil {
				return err
			}
		}
	}
	return e.controller.Order(e.now, control.Heartbeat)
}

func (e *episode) sendCommand(command control.Command) {
	e.seq++
	e.controller.Sent(e.seq)
	e.commands.send(e.now+e.commandDelay(), newSentCommand(e.plan, e.seq, command))
}

// deliverCommands also delivers the echoes, so that a link with no delay has a round trip of zero.
func (e *episode) deliverCommands() error {
	echo := e.driver.hear(e.now, e.commands.take(e.now))
	if echo != nil && e.cfg.Action.Echo != "" {
		e.echoes.send(e.now+e.echoDelay(), echo)
	}
	for _, payload := range e.echoes.take(e.now) {
		if err := e.controller.ReceiveEcho(e.now, payload); err != nil {
			return err
		}
	}
	return nil
}

func (e *episode) checkSupervisor() error {
	state, reason := e.controller.State()
	waiting := e.held && state == control.Standby
	if state.Driven() || waiting {
		return nil
	}
	return failure(fmt.Sprintf("%s: %s", state, reason))
}

// move simulates a period. A robot that is held stays as it is, but for standing up on the gantry.
func (e *episode) move(command control.Command) error {
	if e.held && command.State == control.Active {
		e.held = false
		e.releasedAt = e.now
		e.upright = rotation.Gravity(e.robot.base.Orientation())
		e.startHeight = e.robot.base.Height()
	}
	if e.held && command.State != control.Standing {
		return nil
	}
	copy(e.action, command.Action)
	return e.robot.obey(command, e.frames, e.held)
}

func (e *episode) stalled() bool {
	since := e.disturbed - e.firstStall
	return e.phase.disturbed() && since >= 0 && since%e.Stalls.Interval < e.Stalls.Length
}

// shove gives one at the end of each interval.
func (e *episode) shove() error {
	due := e.phase.disturbed() && e.disturbed > 0 && e.disturbed%e.Shoves.Interval < e.period
	if !due || e.Shoves.Speed == 0 {
		return nil
	}
	return e.robot.shove(e.Shoves.Speed, 2*math.Pi*e.rng.Float64())
}

// watch tracks a floating base, and says if it has fallen.
func (e *episode) watch() error {
	base := e.robot.base
	if e.held || !base.Floats() {
		return nil
	}
	e.tracker.see(e.now, levelVelocity(base), e.robot.target)
	tilt := rotation.Tilt(rotation.Rotate(base.Orientation(), e.upright))
	lowest := e.Fall.Height * e.startHeight
	if e.phase == performing {
		lowest /= 2 // a motion may crouch
	}
	switch {
	case tilt > e.Fall.Tilt:
		return failure(fmt.Sprintf("fell: it tilted by %.2f rad", tilt))
	case lowest > 0 && base.Height() < lowest:
		return failure(fmt.Sprintf("fell: it sank from %.2f m to %.2f m", e.startHeight, base.Height()))
	}
	return nil
}

// levelVelocity returns a floating base's forward, left and turn.
func levelVelocity(base *physics.Base) [3]float64 {
	q := base.Orientation()
	heading := rotation.About('z', rotation.Yaw(q))
	v := rotation.Rotate(quat.Conj(heading), [3]float64(base.Twist[:3]))
	v[2] = rotation.Rotate(q, [3]float64(base.Twist[3:]))[2]
	return v
}
