package output

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Figures prints as JSON a message of numbers, strings, lists and such messages.
// Unlike the API's own JSON form, it does not quote 64-bit numbers.
func Figures(w io.Writer, message proto.Message) error {
	return Indented(w, json.RawMessage(appendObject(nil, message.ProtoReflect())))
}

func appendObject(out []byte, message protoreflect.Message) []byte {
	fields := message.Descriptor().Fields()
	return appendJoined(out, "{}", fields.Len(), func(out []byte, i int) []byte {
		field := fields.Get(i)
		out = append(strconv.AppendQuote(out, string(field.Name())), ':')
		if field.HasPresence() && !message.Has(field) {
			return append(out, "null"...)
		}
		if !field.IsList() {
			return appendFigure(out, message.Get(field))
		}
		list := message.Get(field).List()
		return appendJoined(out, "[]", list.Len(), func(out []byte, j int) []byte { return appendFigure(out, list.Get(j)) })
	})
}

func appendJoined(out []byte, brackets string, items int, appendItem func([]byte, int) []byte) []byte {
	out = append(out, brackets[0])
	for i := range items {
		if i > 0 {
			out = append(out, ',')
		}
		out = appendItem(out, i)
	}
	return append(out, brackets[1])
}

func appendFigure(out []byte, figure protoreflect.Value) []byte {
	switch typed := figure.Interface().(type) {
	case protoreflect.Message:
		return appendObject(out, typed)
	case string:
		return append(out, text(typed).json...)
	case float64:
		return append(out, number(typed).json...)
	default:
		return fmt.Append(out, typed)
	}
}
