package onnx

// The field numbers of the standard's onnx.proto. Each is named for its message
// and then its field. Fields that are not listed are skipped.

// ModelProto, OperatorSetIdProto and StringStringEntryProto.
const (
	modelIRVersion       = 1
	modelProducerName    = 2
	modelProducerVersion = 3
	modelGraph           = 7
	modelOpsetImport     = 8
	modelMetadataProps   = 14
	modelFunctions       = 25

	opsetDomain  = 1
	opsetVersion = 2

	entryKey   = 1
	entryValue = 2
)

// GraphProto.
const (
	graphNode        = 1
	graphName        = 2
	graphInitializer = 5
	graphInput       = 11
	graphOutput      = 12
)

// NodeProto.
const (
	nodeInput     = 1
	nodeOutput    = 2
	nodeName      = 3
	nodeOpType    = 4
	nodeAttribute = 5
	nodeDomain    = 7
)

// AttributeProto, which calls the single values f, i, s, t and g.
const (
	attributeName        = 1
	attributeFloat       = 2
	attributeInt         = 3
	attributeString      = 4
	attributeTensor      = 5
	attributeGraph       = 6
	attributeFloats      = 7
	attributeInts        = 8
	attributeStrings     = 9
	attributeType        = 20
	attributeRefAttrName = 21
)

// TensorProto.
const (
	tensorDims         = 1
	tensorDataType     = 2
	tensorFloatData    = 4
	tensorInt32Data    = 5
	tensorInt64Data    = 7
	tensorName         = 8
	tensorRawData      = 9
	tensorDoubleData   = 10
	tensorUint64Data   = 11
	tensorExternalData = 13
	tensorDataLocation = 14
)

// locationExternal is the value of tensorDataLocation for data in another file.
const locationExternal = 1

// ValueInfoProto, which is a Port, and the messages within it: TypeProto, its
// Tensor, TensorShapeProto and its Dimension.
const (
	valueInfoName = 1
	valueInfoType = 2

	typeTensorType = 1

	tensorTypeElemType = 1
	tensorTypeShape    = 2

	shapeDim = 1

	dimValue = 1
	dimParam = 2
)

// FunctionProto.
const (
	functionName           = 1
	functionInput          = 4
	functionOutput         = 5
	functionNode           = 7
	functionDomain         = 10
	functionAttributeProto = 11
)
