package keytable_test

import (
	"math/rand/v2"
	"testing"

	"github.com/cachegrid/cachegrid/internal/engine/flat"
	"github.com/cachegrid/cachegrid/internal/logs/keytable"
)

func TestTableAgreesWithAMap(t *testing.T) {
	arena := &flat.Arena{}
	defer arena.Free()
	random, table, ids := rand.New(rand.NewPCG(1, 2)), keytable.New(arena), map[keytable.Key]uint32{}
	for range 200_000 {
		// Keys that differ only in their high part share a bucket.
		key := keytable.Key{Low: random.Uint64N(10_000) << 40, High: random.Uint32N(6)}
		want, known := ids[key]
		if !known {
			want = uint32(len(ids))
			ids[key] = want
		}
		table.Prefetch([]keytable.Key{key})
		found, has := table.Find(key)
		if id := table.ID(key); has != known || has && found != id || id != want || table.Len() != len(ids) {
			t.Fatalf("%v: known %t with id %d of %d, want %t with %d of %d", key, has, id, table.Len(), known, want, len(ids))
		}
	}
}

func TestOnlyTheShortestDecimalIsTheNumber(t *testing.T) {
	for text, number := range map[string]uint64{"0": 0, "7": 7, "18446744073709551615": 1<<64 - 1} {
		if keytable.Text([]byte(text)) != keytable.Number(number) {
			t.Errorf("%q is not the number", text)
		}
	}
	for _, text := range []string{"", "07", "7.0", "+7", "18446744073709551616", "184467440737095516150"} {
		if keytable.Text([]byte(text)).High == 0 {
			t.Errorf("%q is taken for a number", text)
		}
	}
}

func TestManyIDsAreThoseOfOneAtATime(t *testing.T) {
	arena := &flat.Arena{}
	defer arena.Free()
	random, together, singly := rand.New(rand.NewPCG(1, 2)), keytable.New(arena), keytable.New(arena)
	for round := range uint64(600) {
		keys, ids := make([]keytable.Key, random.IntN(keytable.AtOnce+1)), make([]uint32, keytable.AtOnce)
		for i := range keys {
			keys[i] = keytable.Number(random.Uint64N(1 + 2*round*round))
		}
		together.IDs(keys, ids)
		for i, key := range keys {
			if want := singly.ID(key); ids[i] != want {
				t.Fatalf("%v has the id %d, want %d", key, ids[i], want)
			}
		}
	}
}
