//go:build dds

package cyclone

// #include "binding.h"
import "C"

import (
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
)

const (
	// With its cable out, Cyclone complains of every packet.
	complaintInterval = time.Minute
	mostHeld          = 4
)

// complaintLog takes what Cyclone would write to stderr, and logs a line of it now and then.
// What it says while joining a domain is held, since that matters only if joining fails.
type complaintLog struct {
	mu         sync.Mutex
	holders    int
	held       []string
	lastLogged time.Time
}

var complaints complaintLog

func init() {
	C.capture_log()
}

//export cycloneLog
func cycloneLog(message *C.char, size C.size_t) {
	complaints.add(strings.TrimSpace(C.GoStringN(message, C.int(size))))
}

func (l *complaintLog) add(message string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.holders > 0:
		if len(l.held) < mostHeld {
			l.held = append(l.held, message)
		}
	case time.Since(l.lastLogged) >= complaintInterval:
		l.lastLogged = time.Now()
		// The caller may be sending a command, which must not wait for the log.
		go slog.Warn("Cyclone DDS reports a problem", "message", message)
	}
}

func (l *complaintLog) hold() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.holders++
}

func (l *complaintLog) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.holders--
	if l.holders == 0 {
		l.held = nil
	}
}

// explain returns the end of an error message.
func (l *complaintLog) explain() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	explanation := ""
	if len(l.held) > 0 {
		explanation = " (Cyclone DDS says: " + strings.Join(l.held, "; ") + ")"
	}
	if os.Getenv("CYCLONEDDS_URI") != "" {
		explanation += ": check CYCLONEDDS_URI"
	}
	return explanation
}
