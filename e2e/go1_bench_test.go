package e2e

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var soak = flag.Duration("soak", 10*time.Second, "how long BenchmarkGo1Soak runs")

// echoBroker makes this binary the peer: a bare client that answers the joints
// with a command of the daemon's length.
const echoBroker = "SUREFOOT_E2E_ECHO"

func echo(broker string) {
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker))
	client.Connect().Wait()
	command := fmt.Appendf(nil, `{"state": "active", "pad": "%0200d"}`, 0)
	client.Subscribe("echo/base", 0, func(paho.Client, paho.Message) {}).Wait()
	client.Subscribe("echo/joints", 0, func(c paho.Client, _ paho.Message) { c.Publish("echo/command", 0, false, command) }).Wait()
	fmt.Println("ready")
	select {}
}

// go1 is the daemon on the example Go1, with a logged walk to send it.
type go1 struct {
	*rig.Client
	daemon *process
	broker string
	walk   [][2][]byte
	sent   int
}

func startGo1(b *testing.B, env ...string) *go1 {
	dir, walk := rig.Go1(b)
	g := &go1{broker: rig.StartMosquitto(b, "").URL, walk: walk}
	g.Client = rig.Connect(b, g.broker, "go1/command", "echo/command", "surefoot/go1/status")
	env = append(env, "SUREFOOT_MQTT_BROKER="+g.broker, "SUREFOOT_POLICY_MODEL="+filepath.Join(dir, "policy.onnx"), "SUREFOOT_SAFETY_ARM_AT_START=true")
	g.daemon = launch(b, env, program(b, "surefootd"), "--config", "../configs/robots/go1-playground.yaml")
	g.daemon.says("connected")
	return g
}

func (g *go1) send(robot string) {
	payloads := g.walk[g.sent%len(g.walk)]
	g.Send(robot+"/base", string(payloads[0]))
	g.Send(robot+"/joints", string(payloads[1]))
	g.sent++
}

// stream sends at an interval for some time. It returns the daemon's status at both ends.
func (g *go1) stream(interval, length time.Duration) (first, last go1Status) {
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		for due := time.Now(); ; due = due.Add(interval) {
			select {
			case <-stop:
				return
			case <-time.After(time.Until(due)):
				g.send("go1")
			}
		}
	}()
	defer func() { close(stop); <-stopped }()
	since := protocol.Seconds(time.Now())
	first = rig.Await(g.Client, "surefoot/go1/status", func(s go1Status) bool { return s.Time > since && s.State != "standby" })
	for last = first; last.Time < first.Time+length.Seconds(); {
		last = rig.Await[go1Status](g.Client, "surefoot/go1/status", nil)
	}
	return first, last
}

type go1Status struct {
	protocol.Status
	Time, Seq, Overruns, Dropped float64
}

// Each side gets a pair of messages every 20 ms, in turns.
func BenchmarkGo1Latency(b *testing.B) {
	g := startGo1(b, "SUREFOOT_LOOP_TRIGGER=go1/joints")
	launch(b, []string{echoBroker + "=" + g.broker}, os.Args[0]).says("ready")
	micros, turns := map[string][]float64{}, time.Tick(10*time.Millisecond)
	for range 1500 {
		for _, robot := range []string{"go1", "echo"} {
			<-turns
			g.Drain(robot + "/command") // ticks that a late turn did not wait for
			start := time.Now()
			g.send(robot)
			g.Raw(robot + "/command")
			micros[robot] = append(micros[robot], 1e6*time.Since(start).Seconds())
		}
	}
	rig.Await(g.Client, "go1/command", inState("active"))
	for robot, times := range micros {
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2], robot+"-median-µs")
		b.ReportMetric(times[len(times)*99/100], robot+"-p99-µs")
	}
	b.ReportMetric(micros["go1"][750]/micros["echo"][750], "×echo")
}

func BenchmarkGo1Flood(b *testing.B) {
	for _, times := range []int{10, 200} {
		b.Run(fmt.Sprint(times, "×"), func(b *testing.B) {
			first, last := startGo1(b).stream(20*time.Millisecond/time.Duration(times), 5*time.Second)
			if last.State != "active" {
				b.Fatalf("the daemon ended in %+v", last)
			}
			b.ReportMetric((last.Seq-first.Seq)/(last.Time-first.Time), "commands/s")
			b.ReportMetric(last.Overruns-first.Overruns, "overruns")
			b.ReportMetric(last.Dropped, "dropped")
		})
	}
}

func BenchmarkGo1Soak(b *testing.B) {
	// A machine that stalls is a fault, which is counted and does not end the run.
	g := startGo1(b, "SUREFOOT_LOOP_PERIOD=1ms", "SUREFOOT_POLICY_PERIOD=1ms", "SUREFOOT_SAFETY_RECOVER=10ms")
	megabytes := func(field string) float64 {
		status := read(b, fmt.Sprintf("/proc/%d/status", g.daemon.Process.Pid))
		kB, err := strconv.ParseFloat(regexp.MustCompile(field + `:\s*(\d+)`).FindStringSubmatch(status)[1], 64)
		rig.Must(b, err)
		return kB * 1024 / 1e6
	}
	early := make(chan float64)
	time.AfterFunc(*soak/10, func() { early <- megabytes("VmRSS") })
	first, last := g.stream(time.Millisecond, *soak)
	missed := last.Overruns - first.Overruns
	b.ReportMetric(<-early, "early-MB")
	b.ReportMetric(megabytes("VmRSS"), "late-MB")
	b.ReportMetric(megabytes("VmHWM"), "peak-MB")
	b.ReportMetric(100*missed/(missed+last.Seq-first.Seq), "%overruns")
	b.ReportMetric(float64(strings.Count(g.daemon.output(), "state=fault")), "faults")
}
