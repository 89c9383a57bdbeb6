// Package e2e tests and times the built programs from outside, on a real broker.
package e2e
