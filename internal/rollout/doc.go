// Package rollout plays a simulated task through the daemon's own belief and
// policy code, so that training and evaluation see what the robot's policy will.
//
// Envs puts the belief behind a simulator's sensors, and Evaluate scores an ONNX
// policy on them.
package rollout
