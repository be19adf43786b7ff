package parquetlines

import (
	"errors"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

type shape int

const (
	scalar shape = iota
	record
	list
	dictionary
)

// node is a field of the schema.
type node struct {
	name string
	// label is the name as the key of a JSON object, with its colon.
	label    []byte
	shape    shape
	repeated bool
	// definition and repetition are the levels at which the field is present, and at which it repeats.
	definition, repetition int
	// Its columns are first to end, less the last.
	first, end int
	children   []*node
	spell      speller
}

// schema turns the footer's depth-first list into a tree.
type schema struct {
	elements []format.SchemaElement
	columns  []*node
}

func (s *schema) next(parent *node) (*node, error) {
	element := &s.elements[0]
	s.elements = s.elements[1:]
	n := &node{name: element.Name, label: append(appendString(nil, []byte(element.Name)), ':'), first: len(s.columns)}
	if parent != nil {
		n.definition, n.repetition = parent.definition, parent.repetition
		if element.RepetitionType.V != format.Required {
			n.definition++
		}
		if n.repeated = element.RepetitionType.V == format.Repeated; n.repeated {
			n.repetition++
		}
	}
	for range element.NumChildren.V {
		child, err := s.next(n)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	switch {
	case len(n.children) > 0 || parent == nil:
		n.shape = shapeOf(element, n.children)
	case element.Type.Valid:
		n.spell = spellerOf(element)
		s.columns = append(s.columns, n)
	default:
		return nil, errors.New("a group of the schema has no fields")
	}
	n.end = len(s.columns)
	return n, nil
}

func shapeOf(element *format.SchemaElement, children []*node) shape {
	if len(children) != 1 || !children[0].repeated {
		return record
	}
	_, isList := element.LogicalType.Value.(*format.ListType)
	_, isMap := element.LogicalType.Value.(*format.MapType)
	switch pair := children[0].children; {
	case isList || converts(element, deprecated.List):
		return list
	case (isMap || converts(element, deprecated.Map) || converts(element, deprecated.MapKeyValue)) &&
		len(pair) == 2 && pair[0].shape == scalar && !pair[0].repeated:
		return dictionary
	}
	return record
}

// converts reports whether the element has a converted type, which is all that older writers give.
func converts(element *format.SchemaElement, to deprecated.ConvertedType) bool {
	return element.ConvertedType.Valid && element.ConvertedType.V == to
}

// wrapsElement reports whether a list's repeated field only holds the element. In older files it is the element.
func (n *node) wrapsElement() bool {
	entry := n.children[0]
	return len(entry.children) == 1 && !entry.children[0].repeated && entry.name != "array" && entry.name != n.name+"_tuple"
}
