package e2e

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// aclWithout gives each user its rights over the example robot, less one.
func aclWithout(denied string) string {
	var acl strings.Builder
	for user, rights := range map[string][]string{
		"daemon":   {"read " + readings, "read " + orders, "write " + commands, "write " + ackTopic, "write " + statuses},
		"driver":   {"write " + readings},
		"operator": {"write " + orders, "read +/+/control", "read " + ackTopic, "read " + statuses, "read " + commands, "read " + readings},
	} {
		fmt.Fprintln(&acl, "user", user)
		for _, right := range rights {
			if user+" "+right != denied {
				fmt.Fprintln(&acl, "topic", right)
			}
		}
	}
	return acl.String()
}

// robotUnderACL runs the example's daemon and a driver, and returns the operator's environment.
func robotUnderACL(t *testing.T, denied string) (broker, config string, env []string) {
	acl := rig.Write(t, filepath.Join(t.TempDir(), "acl"), aclWithout(denied))
	broker = rig.StartMosquitto(t, "acl_file "+acl).URL
	config, env = exampleEnv(t, broker)
	launch(t, append(env, "SUREFOOT_MQTT_USERNAME=daemon"), program(t, "surefootd"), "--config", config).says("connected")
	keepPublishing(t, mqtt.Access{Broker: broker, Username: "driver"}, map[string]string{readings: `{"cos": 1, "sin": 0, "rate": 0}`})
	return broker, config, append(env, "SUREFOOT_MQTT_USERNAME=operator")
}

func TestCheckLiveProvesEveryTopicAndSendsOnlyPings(t *testing.T) {
	t.Parallel()
	broker, config, env := robotUnderACL(t, "")
	watcher := rig.ConnectAs(t, mqtt.Access{Broker: broker, Username: "operator"}, orders)
	got := runSurefoot(t, env, "check", "--live", "--config", config, "--timeout", "1m")
	got.is(t, 0, statuses, orders, ackTopic, commands, readings, "trigger")
	if strings.Count("\n"+got.stdout, "\nok ") != 6 {
		t.Errorf("got %s", got.stdout)
	}
	watcher.Send(orders, `{"op": "ping", "id": "last"}`)
	rig.Await(watcher, orders, func(order protocol.Order) bool {
		if order.Op != "ping" {
			t.Errorf("it sent %+v", order)
		}
		return string(order.ID) == `"last"`
	})
	runSurefoot(t, env, "check", "--config", config, "--timeout", "1s").is(t, 2, "--live")
}

func TestCheckLiveNamesEachRightThatTheACLDenies(t *testing.T) {
	t.Parallel()
	for denied, want := range map[string]struct{ failed, topic, cause string }{
		"daemon write " + statuses:  {"status", statuses, "the daemon the right to write"},
		"daemon read " + orders:     {"control ack", orders, "ACL denies the daemon the right to read"},
		"operator write " + orders:  {"control ack", orders, "ACL denies this user the right to write"},
		"daemon write " + ackTopic:  {"control ack", ackTopic, "ACL denies the daemon the right to write"},
		"daemon write " + commands:  {"command", commands, "ACL denies the daemon the right to write"},
		"operator read " + commands: {"command", commands, "this user the right to read"},
		"daemon read " + readings:   {"sensor trigger", readings, "ACL denies the daemon the right to read"},
		"driver write " + readings:  {"sensor trigger", readings, "ACL denies the publisher the right to write"},
	} {
		t.Run(denied, func(t *testing.T) {
			t.Parallel()
			_, config, env := robotUnderACL(t, denied)
			// On a busy machine, a sound topic can also miss one short timeout.
			rig.Eventually(t, "the failure of only "+want.failed, func() bool {
				got := runSurefoot(t, env, "check", "--live", "--json", "--config", config, "--timeout", "3s")
				got.is(t, 1, `"ok":false`)
				t.Log(got.stdout)
				var result struct {
					Topics []struct{ Role, Topic, Result, Detail string }
				}
				rig.Must(t, json.Unmarshal([]byte(got.stdout), &result))
				var failed []string
				named := false
				for _, f := range result.Topics {
					if f.Result == "failed" {
						failed = append(failed, f.Role)
						named = named || f.Topic == want.topic && strings.Contains(f.Detail, want.cause)
					}
				}
				return named && strings.Join(failed, " ") == want.failed
			})
		})
	}
}

func TestCheckLivePassesOverAnOptionalSensorAndProvesTheEcho(t *testing.T) {
	t.Parallel()
	broker := rig.StartMosquitto(t, "")
	config, env := exampleEnv(t, broker.URL)
	rig.Write(t, config, strings.Replace(read(t, config), "sensors:\n", "sensors:\n  - {topic: none, channels: [{name: x, optional: true}]}\n", 1))
	env = append(env, "SUREFOOT_ACTION_ECHO=applied")
	client := rig.Connect(t, broker.URL, commands)
	launch(t, env, program(t, "surefootd"), "--config", config)
	for _, result := range []string{"failed", "ok"} {
		rig.Eventually(t, "an echo that is "+result, func() bool {
			check := exec.CommandContext(t.Context(), program(t, "surefoot"), "check", "--live", "--json", "--config", config, "--timeout", "3s")
			check.Env = env
			done := make(chan []byte, 1)
			go func() {
				report, _ := check.Output() // it fails for the other sensor, which is silent
				done <- report
			}()
			for len(done) == 0 {
				command := rig.Await[protocol.Command](client, commands, nil)
				if result == "ok" {
					client.Send("applied", string(protocol.Echo(command.Seq)))
				}
			}
			report := string(<-done)
			return strings.Contains(report, `"topic":"applied","result":"`+result) && strings.Contains(report, `"topic":"none","result":"skipped"`)
		})
	}
}
