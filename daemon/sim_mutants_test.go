package daemon

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var runMutants = flag.Bool("mutants", false, "run the simulation once for each safeguard, with that safeguard taken out")

// mutants each take one safeguard out, and say what the simulation must then report.
var mutants = []struct{ name, file, with, without, violation string }{
	{"a failed write is never tried again", "store.go",
		"if last.err != nil {", "if false {", "an active command followed"},
	{"an ack does not wait for the disk", "persist.go",
		" && p.pending[0].request <= p.stored.number", "", "an active command followed|stored choice was lost"},
	{"the state folder is not synced", "statedir.go",
		"syncErr := dir.Sync()", "var syncErr error", "an active command followed|stored choice was lost"},
	{"a disarm is not stored", "persist.go",
		"l.controller.Disarmed() || ", "", "an active command followed the disarm"},
	{"a disarm is refused in a fault", "control/supervisor.go",
		"{Fault, Disarm}:    Fault,", "", "a stop was refused"},
	{"a disarm does not cancel recovery", "control/arming.go",
		"objectIf(c.arming.disarmed,", "objectIf(c.arming.disarmed && c.supervisor.state != Fault,", "an active command followed the disarm"},
	{"a disarm can expire", "orders.go",
		"case r.Halts():", "case r.Op == protocol.Estop:", "a stop was refused"},
	{"a stop must be valid JSON", "../internal/mqtt/protocol/order.go",
		`case says(payload, "stop") || says(ops, "stop"):`, "case false:", "a stop was refused"},
	{"a shutdown does not wait for orders on their way", "shutdown.go",
		"\tl.catchUp()\n", "", "an active command followed"},
	{"the robot arms by itself on a new link", "linkstate.go",
		"l.setDoubt(control.NewLink, !l.cfg.Loop.Simulated)", "", "while the stop with id \\d+ was being repeated"},
	{"the broker holds no safe action", "session.go",
		"s.will = safe.Command", "", "no safe action followed"},
	{"--safe trusts the robot file", "safe.go",
		"last.Access = mqtt.Access(cfg.MQTT)",
		"if v := cfg.Action.Safe.Values; v != nil { last.Command.Action = []float32{float32(v[0])} }", "is no safe action"},
	{"every trigger makes a tick", "loop.go",
		"else if l.clock.takesTrigger() {", "else {", "the policy ran"},
	{"the slew is counted in ticks", "control/output.go",
		"o.maxStep[k] * min(periods, 1)", "o.maxStep[k]", "past its slew"},
	{"a bad start forgets the promoted model", "models.go",
		"m.missing = fmt.Errorf(", "m.chosen = savedModels{}\nm.missing = fmt.Errorf(", "stored choice was lost"},
	{"the recorder reads a model from the disk again", "control/pilot.go",
		"{ return p.sources }", "{\nif m, err := onnx.Read(p.path()); err == nil { return []onnx.Source{m.Source} }\nreturn p.sources\n}", "does not replay"},
	{"a lost link is not recorded", "loop.go",
		"l.recorder.Doubts(l.clock.now(), doubts)", "", "does not replay"},
}

func TestTheSimulationCatchesEachSafeguardThatIsTakenOut(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			source, err := os.ReadFile(m.file)
			rig.Must(t, err)
			if n := strings.Count(string(source), m.with); n != 1 {
				t.Fatalf("%s has %q %d times: bring this mutant up to date", m.file, m.with, n)
			}
			if !*runMutants {
				t.Skip("each needs a build of its own: run make mutants")
			}
			out := simulateWith(t, m.file, strings.Replace(string(source), m.with, m.without, 1))
			found := regexp.MustCompile(`seed \d+: .*(` + m.violation + `).*`).FindString(out)
			if found == "" {
				t.Fatalf("the simulation did not report %q:\n%.2000s", m.violation, out)
			}
			t.Logf("%.140s", found)
		})
	}
}

// simulateWith returns the output of the simulation, built with other content for one file.
func simulateWith(t *testing.T, file, content string) string {
	dir := t.TempDir()
	original, err := filepath.Abs(file)
	rig.Must(t, err)
	mutant := rig.Write(t, filepath.Join(dir, "mutant.go"), content)
	overlay := rig.Write(t, filepath.Join(dir, "overlay.json"), encode(map[string]any{"Replace": map[string]string{original: mutant}}))
	out, _ := exec.Command("go", "test", "-overlay", overlay, "-vet=off", "-count=1", "-run", "^TestTheWholeDaemon", ".").CombinedOutput()
	return string(out)
}
