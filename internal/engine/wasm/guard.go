package wasm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// The guard rewrites a module so that it counts its own steps: one for each call
// and each turn of a loop. wazero's check for termination leaves native code at every
// turn and starts a goroutine for every call, which is too slow. It also misses endless
// recursion, which then holds up the collector and so the whole process. And a
// count, unlike a timer, fails the same cells on any machine.
//
// It adds its function and its globals after the module's own, so no index changes.

// These are the guard's globals. The host finds those that it sets by these names.
const (
	ticksGlobal   = iota // steps left in this round
	scratchGlobal        // holds an operand
	roundsGlobal         // rounds left in this call
	stopGlobal           // not 0 once the cell is cancelled

	roundsExport, stopExport = "cachegrid.rounds", "cachegrid.stop"
	// beginExport is the module's start function, which must not run before the host can stop it.
	beginExport = "cachegrid.begin"
)

const (
	// stepsPerRound is about a tenth of a millisecond. Between rounds Go's scheduler has its turn.
	stepsPerRound = 1 << 16
	// A step in a long function may do more, so it counts once more for each bytesPerStep. So do bytes copied.
	bytesPerStepLog = 10
	// Tables and locals take memory that the limit on the module's own does not cover.
	maxTableEntries, maxLocals = 1 << 20, 1 << 22
)

const (
	typeSection = 1 + iota
	importSection
	functionSection
	tableSection
	memorySection
	globalSection
	exportSection
	startSection
	elementSection
	codeSection
	dataSection
	dataCountSection
)

var (
	header       = []byte("\x00asm\x01\x00\x00\x00")
	sectionOrder = []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, dataCountSection, codeSection, dataSection}
)

type guard struct {
	sections [dataCountSection + 1][]byte
	counts   [dataCountSection + 1]uint64
	// tableEntries and locals are sums over the module.
	tableEntries, locals uint64
	initialPages         uint64
}

// guarded returns a module that counts its steps, and the pages of memory that it starts with.
func guarded(module []byte) (rewritten []byte, initialPages uint64, err error) {
	rest, isModule := bytes.CutPrefix(module, header)
	if !isModule {
		return nil, 0, errors.New("it is not a WebAssembly module")
	}
	g, r := &guard{}, &reader{rest: rest}
	for len(r.rest) > 0 {
		switch id, content := r.byte(), r.sized(); {
		case id == 0: // names and debugging tables
		case id > dataCountSection:
			r.unsupported("exceptions")
		case g.sections[id] != nil:
			r.fail(errDamaged)
		default:
			g.sections[id] = content
		}
	}
	if r.err != nil {
		return nil, 0, r.err
	}
	for _, id := range sectionOrder {
		if err := g.read(id); err != nil {
			return nil, 0, err
		}
	}
	if g.counts[memorySection] != 1 {
		return nil, 0, errors.New("it must have one memory of its own")
	}
	g.addOwn()
	rewritten = slices.Clone(header)
	for _, id := range sectionOrder {
		if g.sections[id] != nil {
			rewritten = appendSized(append(rewritten, id), g.sections[id])
		}
	}
	return rewritten, g.initialPages, nil
}

// read goes through a whole section, since wazero allocates by the lengths that it finds, however large. It rewrites the code.
func (g *guard) read(id byte) error {
	if g.sections[id] == nil || id == startSection || id == dataCountSection {
		return nil
	}
	r := &reader{rest: g.sections[id]}
	if id != codeSection {
		if g.counts[id] = r.each(func() { g.readItem(id, r) }); len(r.rest) > 0 {
			return errDamaged
		}
		return r.err
	}
	var bodies []byte
	count := r.each(func() {
		body := &reader{rest: r.sized()}
		if bodies = appendSized(bodies, g.counted(body)); body.err != nil {
			r.fail(body.err)
		}
	})
	g.sections[id] = append(binary.AppendUvarint(nil, count), bodies...)
	return r.err
}

func (g *guard) readItem(section byte, r *reader) {
	switch section {
	case typeSection:
		if r.byte() != typeFunction {
			r.unsupported("types that are not functions")
		}
		r.each(r.valueType)
		r.each(r.valueType)
	case importSection:
		if from, name, kind := r.sized(), r.sized(), r.byte(); kind != 0 {
			r.fail(fmt.Errorf("it imports %.40s.%.40s, which is not a function", from, name))
		}
		r.number()
	case functionSection:
		r.number()
	case tableSection:
		r.valueType()
		if g.tableEntries += min(r.limits(), maxTableEntries+1); g.tableEntries > maxTableEntries {
			r.unsupported(fmt.Sprintf("over %d table entries", maxTableEntries))
		}
	case memorySection:
		g.initialPages = r.limits()
	case globalSection:
		r.valueType()
		r.byte()
		r.expression()
	case exportSection:
		r.sized()
		r.byte()
		r.number()
	case elementSection, dataSection:
		readSegment(section, r)
	}
}

func readSegment(section byte, r *reader) {
	const passive, namesTarget = 1, 2
	flags := r.number()
	if flags > passive|namesTarget {
		r.unsupported("tables of expressions")
	}
	if flags == namesTarget {
		r.number()
	}
	if flags&passive == 0 {
		r.expression()
	}
	if section == dataSection {
		r.sized()
		return
	}
	if flags != 0 {
		r.byte()
	}
	r.each(func() { r.number() })
}

// counted returns a function's body with its steps counted.
func (g *guard) counted(r *reader) []byte {
	body := r.rest
	r.each(func() {
		if g.locals += min(r.number(), maxLocals+1); g.locals > maxLocals {
			r.unsupported(fmt.Sprintf("over %d local variables", maxLocals))
		}
		r.valueType()
	})
	step := g.charge(constant(1 + len(body)>>bytesPerStepLog))
	counted := slices.Concat(body[:len(body)-len(r.rest)], step)
	for len(r.rest) > 0 {
		from := r.rest
		op, global := r.instruction()
		switch {
		case (op == opGlobalGet || op == opGlobalSet) && global >= g.counts[globalSection]:
			r.fail(fmt.Errorf("it uses global %d, which it does not have", global))
		case op == opBulk:
			length := g.global(opGlobalGet, scratchGlobal)
			steps := slices.Concat(length, constant(bytesPerStepLog), []byte{opShiftRight})
			counted = append(counted, slices.Concat(g.global(opGlobalSet, scratchGlobal), g.charge(steps), length)...)
		}
		if counted = append(counted, from[:len(from)-len(r.rest)]...); op == opLoop {
			counted = append(counted, step...)
		}
	}
	return counted
}

// charge is the code that takes steps from the round, and calls nextRound at its end.
func (g *guard) charge(steps []byte) []byte {
	nextRound := g.counts[importSection] + g.counts[functionSection]
	return slices.Concat(g.reduce(ticksGlobal, steps), binary.AppendUvarint([]byte{opIf, noResult, opCall}, nextRound), []byte{opEnd})
}

// reduce is the code that subtracts from a global, and says whether that has made it negative.
func (g *guard) reduce(global uint64, amount []byte) []byte {
	get := g.global(opGlobalGet, global)
	return slices.Concat(get, amount, []byte{opSubtract}, g.global(opGlobalSet, global), get, constant(0), []byte{opLess})
}

// nextRound is the body of the function that traps if the call has run out of rounds, or is to stop.
func (g *guard) nextRound() []byte {
	const noLocals = 0
	return slices.Concat(
		[]byte{noLocals, opLoop, noResult},
		constant(0), []byte{opMemoryGrow, 0, opDrop}, // wazero does this in Go, where it can be preempted
		g.reduce(roundsGlobal, constant(1)), g.global(opGlobalGet, stopGlobal), []byte{opOr, opIf, noResult, opUnreachable, opEnd},
		g.reduce(ticksGlobal, constant(-stepsPerRound)), []byte{opBranchIf, 0, opEnd, opEnd},
	)
}

// addOwn adds the guard's function, globals and exports.
func (g *guard) addOwn() {
	const mutable, isFunction, isGlobal = 1, 0, 3
	g.add(typeSection, []byte{typeFunction, 0, 0})
	g.add(functionSection, binary.AppendUvarint(nil, g.counts[typeSection]))
	g.add(codeSection, appendSized(nil, g.nextRound()))
	for range stopGlobal + 1 {
		g.add(globalSection, slices.Concat([]byte{typeI32, mutable}, constant(0), []byte{opEnd}))
	}
	g.add(exportSection, append(appendSized(nil, []byte(roundsExport)), g.global(isGlobal, roundsGlobal)...))
	g.add(exportSection, append(appendSized(nil, []byte(stopExport)), g.global(isGlobal, stopGlobal)...))
	if start := g.sections[startSection]; start != nil {
		g.add(exportSection, binary.AppendUvarint(append(appendSized(nil, []byte(beginExport)), isFunction), (&reader{rest: start}).number()))
		g.sections[startSection] = nil
	}
}

// add appends an item to a section, which may be missing.
func (g *guard) add(section byte, item []byte) {
	count, length := binary.Uvarint(g.sections[section])
	g.sections[section] = slices.Concat(binary.AppendUvarint(nil, count+1), g.sections[section][length:], item)
}

// global is an opcode and the index of one of the guard's globals.
func (g *guard) global(op byte, own uint64) []byte {
	return binary.AppendUvarint([]byte{op}, g.counts[globalSection]+own)
}

func appendSized(to, content []byte) []byte {
	return append(binary.AppendUvarint(to, uint64(len(content))), content...)
}

// constant is the instruction that gives an i32.
func constant(value int) []byte {
	code := []byte{opConst}
	for ; value < -0x40 || value >= 0x40; value >>= 7 {
		code = append(code, byte(value)|0x80)
	}
	return append(code, byte(value)&0x7f)
}
