package output

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestAFloodOfOneMessageIsCutShortAndCounted(t *testing.T) {
	var out bytes.Buffer
	log, flush := NonBlockingLog(slog.New(slog.NewTextHandler(&out, nil)))
	now := time.Now()
	for _, at := range append(make([]time.Duration, 100), logInterval) {
		rig.Must(t, log.Handler().Handle(t.Context(), slog.NewRecord(now.Add(at), slog.LevelWarn, "again", 0)))
	}
	log.Info("other")
	flush()
	if got := out.String(); strings.Count(got, "again") != logBurst+1 || !strings.Contains(got, "omitted=70") || !strings.Contains(got, "other") {
		t.Errorf("got %s", got)
	}
}
