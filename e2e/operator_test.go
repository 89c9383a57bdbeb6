package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const ackTopic = "surefoot/arm/ack"

// outcome is how a run of surefoot ended.
type outcome struct {
	status         int
	stdout, stderr string
}

func runSurefoot(t *testing.T, env []string, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(program(t, "surefoot"), args...)
	cmd.Env = append(os.Environ(), env...)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	rig.Must(t, cmd.Start())
	_ = cmd.Wait() // the status tells
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func outcomeOf(p *process) outcome {
	_ = p.Wait() // the status tells
	return outcome{status: p.ProcessState.ExitCode(), stderr: p.output()}
}

func (o outcome) is(t *testing.T, status int, parts ...string) {
	t.Helper()
	if o.status != status {
		t.Errorf("got %+v, want status %d", o, status)
	}
	for _, part := range parts {
		if !strings.Contains(o.stdout+o.stderr, part) {
			t.Errorf("got %+v, which does not say %q", o, part)
		}
	}
}

// retainedOrder returns what a daemon would find on its control topic.
func retainedOrder(t *testing.T, broker string) string {
	var found []byte
	conn, err := mqtt.Dial(t.Context(), mqtt.Options{
		Access: mqtt.Access{Broker: broker}, Topics: map[string]byte{orders: 0}, Receive: func(m mqtt.Message) { found = m.Payload },
	})
	rig.Must(t, err)
	rig.Must(t, conn.Sync(t.Context()))
	conn.Close()
	return string(found)
}

// keepPublishing sends each payload on its topic again and again, until the test ends.
func keepPublishing(t *testing.T, access mqtt.Access, payloads map[string]string) {
	conn, err := mqtt.Dial(t.Context(), mqtt.Options{Access: access})
	rig.Must(t, err)
	t.Cleanup(conn.Close)
	go func() {
		for conn.Err() == nil {
			for topic, payload := range payloads {
				_ = conn.Send(t.Context(), topic, []byte(payload)) // a failure shows as silence
			}
			time.Sleep(50 * time.Millisecond)
		}
	}()
}

func TestAHaltOutlastsABrokerThatIsDownAndThenRestarts(t *testing.T) {
	t.Parallel()
	for _, op := range []string{"estop", "disarm"} {
		broker := rig.StartMosquitto(t, "")
		config, env := exampleEnv(t, broker.URL)
		broker.Stop()
		ctl := launch(t, env, program(t, "surefoot"), "ctl", op, "--config", config, "--timeout", "2m")
		ctl.says("still trying")
		broker.Start()
		before := rig.Await[protocol.Order](rig.Connect(t, broker.URL, orders), orders, nil)
		broker.Stop()
		broker.Start()
		daemon := rig.Connect(t, broker.URL, orders)
		daemon.Send(ackTopic, `{"id": "another's", "ok": false}`)
		after := rig.Await[protocol.Order](daemon, orders, nil)
		if after.Op != op || !bytes.Equal(before.ID, after.ID) {
			t.Errorf("it sent %+v and then %+v", before, after)
		}
		daemon.Send(ackTopic, fmt.Sprintf(`{"id": %s, "ok": true, "reason": "halted"}`, after.ID))
		outcomeOf(ctl).is(t, 0, "arm: halted")
		if retainedOrder(t, broker.URL) != "" {
			t.Errorf("an acknowledged %s was retained", op)
		}
	}
}

func TestAnUnansweredStopWaitsForTheDaemonUntilItIsUnlatched(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	runSurefoot(t, env, "ctl", "disarm", "--config", config, "--timeout", "100ms").is(t, 1)
	if retainedOrder(t, broker.URL) != "" {
		t.Error("a disarm was retained")
	}
	runSurefoot(t, env, "ctl", "estop", "--config", config, "--timeout", "100ms").is(t, 1, "is left on the broker")
	runSurefoot(t, env, "ctl", "unlatch", "--config", config, "--timeout", "100ms").is(t, 1)
	client := rig.Connect(t, broker.URL, commands)
	launch(t, env, program(t, "surefootd"), "--config", config)
	rig.Await(client, commands, inState("estop"))
	runSurefoot(t, env, "ctl", "unlatch", "--config", config, "--timeout", "1m").is(t, 0)
	if retainedOrder(t, broker.URL) != "" {
		t.Error("unlatch left the stop on the broker")
	}
}

func TestAStopThatIsInterruptedOrRefusedIsRetained(t *testing.T) {
	t.Parallel()
	for _, ending := range []string{"interrupt", "the disk is full"} {
		broker := rig.StartMosquitto(t, "")
		config, env := exampleEnv(t, broker.URL)
		daemon := rig.Connect(t, broker.URL, orders)
		ctl := launch(t, env, program(t, "surefoot"), "ctl", "estop", "--config", config, "--timeout", "2m")
		order := rig.Await[protocol.Order](daemon, orders, nil)
		if ending == "interrupt" {
			rig.Must(t, ctl.Process.Signal(os.Interrupt))
		} else {
			daemon.Send(ackTopic, fmt.Sprintf(`{"id": %s, "ok": false, "reason": %q}`, order.ID, ending))
		}
		outcomeOf(ctl).is(t, 1, ending, "is left on the broker")
		if !strings.Contains(retainedOrder(t, broker.URL), `"estop"`) {
			t.Errorf("after %q, no stop is retained", ending)
		}
	}
}

func TestAStopThatReachesNoBrokerSaysSo(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	broker.Stop()
	config, env := exampleEnv(t, broker.URL)
	runSurefoot(t, env, "ctl", "estop", "--config", config, "--timeout", "200ms").is(t, 1, "could not be reached", "could NOT be left")
}

func TestATimeoutTellsAnACLFromNoDaemon(t *testing.T) {
	t.Parallel()
	acl := rig.Write(t, t.TempDir()+"/acl", "topic readwrite "+statuses+"\ntopic read "+orders+"\n")
	broker := rig.StartMosquitto(t, "acl_file "+acl)
	config, env := exampleEnv(t, broker.URL)
	rig.Connect(t, broker.URL).Retain(statuses, `{"state": "active"}`)
	runSurefoot(t, env, "ctl", "arm", "--config", config, "--timeout", "3s").is(t, 1, "is surefootd running?", "ACL")
	keepPublishing(t, mqtt.Access{Broker: broker.URL}, map[string]string{statuses: `{"state": "active"}`})
	runSurefoot(t, env, "ctl", "estop", "--config", config, "--timeout", "3s").
		is(t, 1, "its statuses arrive", "ACL probably denies "+orders, ackTopic, "could not be read back")
}

func TestAnOldRetainedStatusIsShownAsOffline(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	client := rig.Connect(t, broker.URL)
	old := fmt.Sprintf(`{"state": "active", "time": %d, "seq": 7, "waiting": "for\u001b[2J", "state_error": "disk full", "warnings": ["one", "two"]}`,
		time.Now().Add(-time.Hour).Unix())
	client.Retain(statuses, old)
	runSurefoot(t, env, "ctl", "status", "--config", config).is(t, 1, "offline", "1h0m", "said active")
	all := runSurefoot(t, nil, "ctl", "status", "--broker", broker.URL, "--json")
	all.is(t, 1)
	var found map[string]struct {
		State     string
		LastState string `json:"last_state"`
		Age, Seq  float64
	}
	rig.Must(t, json.Unmarshal([]byte(all.stdout), &found))
	got := found["arm"]
	if got.State != "offline" || got.LastState != "active" || got.Age < 3600 || got.Seq != 7 {
		t.Errorf("got %s", all.stdout)
	}

	client.Retain(statuses, `{"state": "offline", "reason": "shut down"}`)
	runSurefoot(t, env, "ctl", "status", "--config", config).is(t, 1, "shut down")
	runSurefoot(t, env, "ctl", "status", "--config", config, "--all").is(t, 0, "shut down")

	// A live status is believed, whatever its clock says.
	client.Retain(statuses, old)
	keepPublishing(t, mqtt.Access{Broker: broker.URL}, map[string]string{statuses: old})
	runSurefoot(t, env, "ctl", "status", "--config", config).
		is(t, 0, "active", "waiting: for [2J", "state error: disk full", "warning: one", "warning: two")
}

func TestASpoiledRobotFileHoldsUpEveryOrderButAStop(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	launch(t, env, program(t, "surefootd"), "--config", config).says("connected")
	rig.Write(t, config, read(t, config)+"lop: 1\n")
	runSurefoot(t, env, "ctl", "estop", "--config", config, "--timeout", "1m").is(t, 0, "unknown key", "at "+broker.URL)
	runSurefoot(t, env, "ctl", "unlatch", "--config", config).is(t, 1, "unknown key")
	rig.Write(t, config, `{"name": "arm" "loop": {}}`)
	runSurefoot(t, env, "ctl", "estop", "--config", config).is(t, 1, "SUREFOOT_NAME")
	runSurefoot(t, append(env, "SUREFOOT_NAME=arm"), "ctl", "estop", "--config", config, "--timeout", "1m").is(t, 0)
}
