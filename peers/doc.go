// Package peers compares Surefoot with ONNX Runtime. It is a module of its own
// because it needs cgo. `make onnxruntime` fetches the library.
package peers
