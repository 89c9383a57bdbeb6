// Package policyfile is what can be known of a policy from its ONNX files.
//
// A Manifest is what one of our exports says about itself. For other people's
// files, ports.go tells what each input and output is for from the names that
// exporters give them.
package policyfile
