// Package configs holds the example robots, tasks and models, so that the programs
// need no checkout.
package configs

import "embed"

// Files has the folders robots, tasks and models.
//
//go:embed robots tasks models
var Files embed.FS
