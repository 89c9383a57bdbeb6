// Package rig gives tests their real parts: a private Mosquitto, a client on it,
// small ONNX models, and outside programs and files. A part that is absent skips
// the test with a reason, or fails it when CI=true. Only tests import it.
package rig
