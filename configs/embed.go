// Package configs holds the example robots, presets, tasks and models, so that the programs
// need no checkout.
package configs

import "embed"

// Files has the folders robots, presets, tasks and models.
//
//go:embed robots presets tasks models
var Files embed.FS
