package e2e

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// rendered returns a page's DOM after its scripts have run for a while.
func rendered(t *testing.T, chromium, url string) string {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	browser := exec.CommandContext(ctx, chromium, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--virtual-time-budget=3000", "--dump-dom", url)
	browser.WaitDelay = 5 * time.Second
	dom, err := browser.Output()
	if len(dom) == 0 {
		t.Fatalf("Chromium gave no page: %v", err)
	}
	return string(dom)
}

func TestTheLivePageShowsTheRobotAndKeepsMarkupAsText(t *testing.T) {
	chromium := rig.NeedProgram(t, "chromium", "chromium")
	broker, address := rig.StartMosquitto(t, ""), rig.FreeAddress(t)
	config, env := exampleEnv(t, broker.URL)
	rig.Write(t, config, strings.Replace(read(t, config), "topic: "+readings, `topic: "<img src=x>"`, 1))
	client := rig.Connect(t, broker.URL, statuses)
	launch(t, append(env, "SUREFOOT_HTTP_LISTEN="+address), program(t, "surefootd"), "--config", config)
	rig.Await[protocol.Status](client, statuses, nil)
	client.Send("<img src=x>", `{"cos": 0.625, "sin": 0, "angular_velocity": 0}`)

	// The loop takes its first frame at the tick after the first request.
	var dom string
	for try := 0; try < 3 && !strings.Contains(dom, "<canvas"); try++ {
		dom = rendered(t, chromium, "http://"+address)
	}
	for _, want := range []string{`class="standby"`, "<td>&lt;img src=x&gt;", "<b>angular_velocity</b>", "0.625", "tick time", "<canvas width="} {
		if !strings.Contains(dom, want) || strings.Contains(dom, "<img") {
			t.Fatalf("the page lacks %s, or ran markup:\n%s", want, dom)
		}
	}
}

func TestTheLivePageAndTheStatusShowTheRoundTrip(t *testing.T) {
	chromium := rig.NeedProgram(t, "chromium", "chromium")
	broker, address := rig.StartMosquitto(t, ""), rig.FreeAddress(t)
	config, env := exampleEnv(t, broker.URL)
	env = append(env, "SUREFOOT_HTTP_LISTEN="+address, "SUREFOOT_ACTION_ECHO=applied", "SUREFOOT_ACTION_LATENCY=100ms")
	client := rig.Connect(t, broker.URL, statuses, commands)
	launch(t, env, program(t, "surefootd"), "--config", config)
	rig.Eventually(t, "a round trip in the status", func() bool {
		client.Drain(commands)
		command := rig.Await[protocol.Command](client, commands, nil)
		client.Send("applied", fmt.Sprintf(`{"seq": %d}`, command.Seq))
		status := succeed(t, env, program(t, "surefoot"), "ctl", "status", "--config", config)
		return strings.Contains(status, "a round trip takes") && strings.Contains(status, "acts 100 ms ahead")
	})
	dom := rendered(t, chromium, "http://"+address)
	if !regexp.MustCompile(`round trip \d+ ms, \d+ commands missed · acting 100 ms ahead<`).MatchString(dom) {
		t.Errorf("got\n%s", dom)
	}
}

func TestStatusShowsOneRobotOrAll(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	client := rig.Connect(t, broker.URL, statuses)
	client.Retain("surefoot/other/status", `{"state": "offline", "reason": "gone\u001b[2J"}`)
	launch(t, env, program(t, "surefootd"), "--config", config)
	rig.Await[protocol.Status](client, statuses, nil)
	one := succeed(t, env, program(t, "surefoot"), "ctl", "status", "--config", config)
	if !strings.Contains(one, "standby") || !strings.Contains(one, readings) || strings.Contains(one, "other") {
		t.Errorf("got %s", one)
	}
	all := succeed(t, nil, program(t, "surefoot"), "ctl", "status", "--broker", broker.URL)
	if !strings.Contains(all, "standby") || !strings.Contains(all, "gone [2J") {
		t.Errorf("got %s", all)
	}
}
