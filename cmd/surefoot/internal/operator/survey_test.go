package operator

import (
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

func TestOnlyARetainedStatusThatIsNotRecentIsDoubtedUntilALiveOneComes(t *testing.T) {
	now := time.Unix(5000, 0)
	for payload, wantReason := range map[string]string{
		`{"state": "active", "time": 4999}`:  "",
		`{"state": "offline"}`:               "",
		`{"state": "active", "time": 1400}`:  "1h0m0s old, said active",
		`{"state": "active", "time": 5060}`:  "1m0s ahead",
		`{"state": "active", "time": 1e308}`: "ahead",
		`{"state": "fault", "time": "noon"}`: "unknown age, said fault",
	} {
		s := survey{found: map[string]Status{}, doubted: map[string]bool{}}
		m := mqtt.Message{Topic: "surefoot/bot/status", Payload: []byte(payload), Retained: true}
		s.add(m, now)
		reason := s.found["bot"].asStale(now).Reason
		if s.doubted["bot"] != (wantReason != "") || !strings.Contains(reason, wantReason) {
			t.Errorf("%s: doubted is %v, with the reason %q", payload, s.doubted["bot"], reason)
		}
		m.Retained = false
		s.add(m, now)
		if s.doubted["bot"] {
			t.Errorf("%s is doubted though it came live", payload)
		}
	}
}
