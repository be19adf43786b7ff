package wasm

import (
	"encoding/binary"
	"errors"
	"fmt"
)

var errDamaged = errors.New("it is damaged or cut short")

// reader reads the binary format of WebAssembly. After its first error, it is empty and returns zeros.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.rest = nil; r.err == nil {
		r.err = err
	}
}

func (r *reader) unsupported(what string) {
	r.fail(fmt.Errorf("it uses %s, which a policy cannot", what))
}

func (r *reader) take(n uint64) (taken []byte) {
	if n > uint64(len(r.rest)) {
		r.fail(errDamaged)
		return nil
	}
	taken, r.rest = r.rest[:n:n], r.rest[n:]
	return taken
}

func (r *reader) byte() byte {
	if taken := r.take(1); taken != nil {
		return taken[0]
	}
	return 0
}

func (r *reader) number() uint64 {
	value, length := binary.Uvarint(r.rest)
	if length <= 0 {
		r.fail(errDamaged)
		return 0
	}
	r.rest = r.rest[length:]
	return value
}

// skipSigned passes a number that may be negative, and so too long for number.
func (r *reader) skipSigned() {
	for more := true; more; {
		more = r.byte() >= 0x80
	}
}

// sized reads bytes that follow their length.
func (r *reader) sized() []byte { return r.take(r.number()) }

// each calls read for each item of a vector, and returns their number.
func (r *reader) each(read func()) uint64 {
	count := r.number()
	for i := uint64(0); i < count && r.err == nil; i++ {
		read()
	}
	return count
}

// valueType passes one, which without the later proposals is one byte.
func (r *reader) valueType() {
	const lowest = 0x6f
	if r.byte() < lowest {
		r.unsupported("typed references")
	}
}

// limits returns the initial size of a table or a memory.
func (r *reader) limits() uint64 {
	flags, initial := r.byte(), r.number()
	if flags > 1 {
		r.unsupported("shared or 64-bit memory")
	} else if flags == 1 {
		r.number()
	}
	return initial
}

// The opcodes that the guard looks for or writes.
const (
	opUnreachable = 0x00
	opLoop        = 0x03
	opIf          = 0x04
	opEnd         = 0x0b
	opBranchIf    = 0x0d
	opCall        = 0x10
	opDrop        = 0x1a
	opGlobalGet   = 0x23
	opGlobalSet   = 0x24
	opMemoryGrow  = 0x40
	opConst       = 0x41
	opLess        = 0x48
	opSubtract    = 0x6b
	opOr          = 0x72
	opShiftRight  = 0x76
	opPrefix      = 0xfc
	// opBulk stands for the prefixed instructions that copy or fill as many bytes as their last operand says.
	opBulk = 0xff

	typeI32, typeFunction, noResult = 0x7f, 0x60, 0x40
)

// instruction passes one, and returns its opcode and any index of a global.
func (r *reader) instruction() (op byte, global uint64) {
	switch op = r.byte(); {
	case op <= 0x01, op == 0x05, op == opEnd, op == 0x0f, op == opDrop, op == 0x1b, op >= 0x45 && op <= 0xc4, op == 0xd1:
	case op >= 0x02 && op <= opIf: // blocks
		if len(r.rest) > 0 && r.rest[0] > noResult && r.rest[0] < 0x80 {
			r.valueType()
		} else {
			r.skipSigned()
		}
	case op == opConst, op == 0x42:
		r.skipSigned()
	case op == opGlobalGet, op == opGlobalSet:
		global = r.number()
	case op == 0x0c, op == opBranchIf, op == opCall, op >= 0x20 && op <= 0x26, op == 0x3f, op == opMemoryGrow, op == 0xd0, op == 0xd2:
		r.number()
	case op == 0x11, op >= 0x28 && op <= 0x3e: // call_indirect, loads and stores
		r.number()
		r.number()
	case op == 0x0e: // br_table
		r.each(func() { r.number() })
		r.number()
	case op == 0x1c: // select with types
		r.each(r.valueType)
	case op == 0x43:
		r.take(4)
	case op == 0x44:
		r.take(8)
	case op == opPrefix:
		return r.prefixed(), 0
	default:
		r.unsupported(fmt.Sprintf("SIMD, threads, exceptions or tail calls (opcode %#x)", op))
	}
	return op, global
}

func (r *reader) prefixed() byte {
	const lastConversion, memoryInit, dataDrop, memoryCopy, memoryFill = 7, 8, 9, 10, 11
	switch op := r.number(); {
	case op <= lastConversion:
	case op == dataDrop:
		r.number()
	case op == memoryInit, op == memoryCopy:
		r.number()
		fallthrough
	case op == memoryFill:
		r.number()
		return opBulk
	default:
		r.unsupported("instructions that grow or fill a table")
	}
	return opPrefix
}

// expression passes a constant one.
func (r *reader) expression() {
	for op := byte(0); op != opEnd && r.err == nil; {
		op, _ = r.instruction()
	}
}
