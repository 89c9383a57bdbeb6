// Package configs holds the example robot and task files, so that the programs
// need no checkout.
package configs

import "embed"

// Files has the folders robots and tasks.
//
//go:embed robots tasks
var Files embed.FS
