// Package version says which build this is.
package version

import "runtime/debug"

// stamped is set by the linker, for packages.
var stamped string

// String returns the package's version, or else the module's.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && stamped == "" {
		return info.Main.Version
	}
	return stamped
}
