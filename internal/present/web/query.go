package web

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// refuseUnknownParameters runs once, because the gateway keeps its parser in a global.
var refuseUnknownParameters = sync.OnceFunc(func() { runtime.NewServeMux(runtime.SetQueryParameterParser(strictQuery{})) })

// strictQuery refuses a parameter that is no field, which the gateway's own parser would skip.
type strictQuery struct{}

func (strictQuery) Parse(message proto.Message, query url.Values, bound *utilities.DoubleArray) error {
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if path, _, _ := strings.Cut(name, "["); !hasField(message.ProtoReflect().Descriptor(), path) {
			return fmt.Errorf("%s: there is no such parameter", name)
		}
	}
	return (&runtime.DefaultQueryParser{}).Parse(message, query, bound)
}

func hasField(message protoreflect.MessageDescriptor, path string) bool {
	name, rest, nested := strings.Cut(path, ".")
	field := message.Fields().ByName(protoreflect.Name(name))
	if field == nil {
		field = message.Fields().ByJSONName(name)
	}
	return field != nil && (!nested || field.Message() != nil && hasField(field.Message(), rest))
}
