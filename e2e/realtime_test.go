package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestRealTimeThatCannotBeHadIsAWarningAndTheRobotRuns(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	env = append(env, "SUREFOOT_REALTIME_PRIORITY=50", "SUREFOOT_REALTIME_CPUS=[0, 1000]", "SUREFOOT_REALTIME_LOCK_MEMORY=true")
	args := []string{rig.NeedProgram(t, "prlimit", "util-linux"), "--rtprio=0", "--memlock=65536", program(t, "surefootd"), "--config", config}
	if os.Geteuid() == 0 { // whose capabilities override those limits
		args = append([]string{rig.NeedProgram(t, "setpriv", "util-linux"), "--bounding-set=-all"}, args...)
	}
	client := rig.Connect(t, broker.URL, commands, statuses)
	launch(t, env, args...).says("running without realtime.priority")
	rig.Await(client, commands, inState("standby"))
	status := rig.Await[struct{ Warnings []string }](client, statuses, nil)
	for _, advice := range []string{"LimitRTPRIO", "LimitMEMLOCK", "not all of the CPUs [0 1000]"} {
		if !strings.Contains(fmt.Sprint(status.Warnings), advice) {
			t.Errorf("%q lack %q", status.Warnings, advice)
		}
	}
}

var jitterTime = flag.Duration("jitter", 10*time.Second, "how long each case of BenchmarkGo1Jitter runs")

// The daemon runs at 500 Hz beside four busy processes. cyclictest runs at the same
// time and at a higher priority, so that the daemon cannot make its figure worse.
func BenchmarkGo1Jitter(b *testing.B) {
	const period = 2 * time.Millisecond
	for _, priority := range []int{50, 0} {
		b.Run(fmt.Sprint("priority=", priority), func(b *testing.B) {
			rig.Go1(b)
			cyclictest := rig.NeedProgram(b, "cyclictest", "rt-tests")
			for range 4 {
				launch(b, nil, "sh", "-c", "while :; do :; done")
			}
			g := startGo1(b, "SUREFOOT_LOOP_PERIOD=2ms", "SUREFOOT_POLICY_PERIOD=2ms", "SUREFOOT_SAFETY_RECOVER=10ms",
				"SUREFOOT_STATE_DIR="+b.TempDir(),
				fmt.Sprint("SUREFOOT_REALTIME_PRIORITY=", priority), fmt.Sprint("SUREFOOT_REALTIME_LOCK_MEMORY=", priority > 0))
			peer := launch(b, nil, cyclictest, "--quiet", "--mlockall", "--default-system", "--priority=80", "--interval=2000",
				"--histogram=20000", fmt.Sprintf("--duration=%.0f", jitterTime.Seconds()))
			jitters := make(chan []float64)
			go func() { jitters <- g.jitters(period, *jitterTime) }()
			first, last := g.stream(period, *jitterTime)
			micros := <-jitters
			rig.Must(b, peer.Wait())
			if strings.Contains(g.daemon.output(), "running without") {
				b.Fatal("real time was not granted")
			}
			missed := last.Overruns - first.Overruns
			ours, theirs := micros[len(micros)*99/100], histogramP99(b, peer.output())
			b.ReportMetric(ours, "p99-µs")
			b.ReportMetric(theirs, "cyclictest-p99-µs")
			b.ReportMetric(ours/theirs, "×cyclictest")
			b.ReportMetric(100*missed/(missed+last.Seq-first.Seq), "%overruns")
			b.ReportMetric(float64(strings.Count(g.daemon.output(), "state=fault")), "faults")
		})
	}
}

// jitters returns, sorted and in µs, how far each active command of the coming time was made from one period after the last.
func (g *go1) jitters(period time.Duration, length time.Duration) []float64 {
	var micros []float64
	var last protocol.Command
	for end := time.Now().Add(length); time.Now().Before(end); {
		var c protocol.Command
		if json.Unmarshal(g.Raw("go1/command"), &c) == nil && last.State == "active" && c.Seq == last.Seq+1 {
			micros = append(micros, 1e6*math.Abs(c.Time-last.Time-period.Seconds()))
		}
		last = c
	}
	slices.Sort(micros)
	return micros
}

// histogramP99 reads cyclictest's lines of a latency in µs and its count.
func histogramP99(b *testing.B, output string) float64 {
	var micros []float64
	for _, line := range regexp.MustCompile(`(?m)^(\d+)\s+(\d+)`).FindAllStringSubmatch(output, -1) {
		latency, _ := strconv.ParseFloat(line[1], 64)
		count, _ := strconv.Atoi(line[2])
		micros = append(micros, slices.Repeat([]float64{latency}, count)...)
	}
	if len(micros) == 0 {
		b.Fatalf("cyclictest gave no histogram: %.500s", output)
	}
	return micros[len(micros)*99/100]
}
