package daemon

import (
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// notifyReady tells systemd that the daemon is up, and returns the times at
// which its watchdog wants notifyAlive. Outside systemd these do nothing.
func notifyReady() <-chan time.Time {
	notify(systemd.SdNotifyReady)
	limit, err := systemd.SdWatchdogEnabled(false)
	if err != nil || limit == 0 {
		return nil
	}
	return time.Tick(limit / 2)
}

func notifyAlive()     { notify(systemd.SdNotifyWatchdog) }
func notifyReloading() { notify(systemd.SdNotifyReloading) }
func notifyReloaded()  { notify(systemd.SdNotifyReady) }
func notifyStopping()  { notify(systemd.SdNotifyStopping) }

// notify has nobody to report a failure to: systemd acts on the silence.
func notify(state string) { _, _ = systemd.SdNotify(false, state) }
