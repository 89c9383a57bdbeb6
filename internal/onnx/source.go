package onnx

// MaxKept is the size of the largest model whose bytes a Source keeps.
const MaxKept = 8 << 20

// Source is a model's identity. It is taken from the very bytes that were
// decoded, so it stays true whatever happens to the file afterwards.
type Source struct {
	Path string
	// SHA256 is the digest of the file followed by each weight that it keeps in
	// another file, in the model's order. With no such weights it is FileSHA256.
	SHA256     string
	FileSHA256 string
	// Data is the model as one file that needs no other, or nil past MaxKept.
	Data []byte
}
