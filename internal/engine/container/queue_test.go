package container

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// plainQueue is a slice, oldest first.
type plainQueue []Cell

func (p *plainQueue) take(object uint32) (cell Cell) {
	if i := slices.IndexFunc(*p, func(c Cell) bool { return c.Object == object }); i >= 0 {
		cell = (*p)[i]
		*p = slices.Delete(*p, i, i+1)
	}
	return cell
}

func (p *plainQueue) used() (bytes int64) {
	for _, cell := range *p {
		bytes += cell.Size
	}
	return bytes
}

func (p *plainQueue) shrinkTo(limit int64) {
	for p.used() > limit {
		*p = (*p)[1:]
	}
}

func TestSiblingQueuesAgreeWithSlices(t *testing.T) {
	const objects = 200
	random, first := rand.New(rand.NewPCG(1, 2)), NewQueue(objects)
	first.head, first.tail = 1<<32-100, 1<<32-100 // so that its positions wrap
	queues, models := [2]Queue{first, first.Sibling(1)}, [2]plainQueue{}
	for step := range 20_000 {
		i, object, size := random.IntN(2), random.Uint32N(objects), 1+random.Int64N(3)
		queue, model := &queues[i], &models[i]
		switch action := random.IntN(100); {
		case action == 0:
			limit := random.Int64N(objects)
			queue.ShrinkTo(limit)
			model.shrinkTo(limit)
		case action < 10 && !queue.Empty():
			if got, want := queue.Pop(), model.take((*model)[0].Object); got != want {
				t.Fatalf("step %d: popped %v, want %v", step, got, want)
			}
		case action < 20 && !queue.Empty():
			queue.PassOldestTo(&queues[1-i])
			cell := model.take((*model)[0].Object)
			models[1-i] = append(models[1-i], Cell{Size: cell.Size, Object: cell.Object})
		case action == 20:
			var cells plainQueue
			for cell := range queue.All {
				cells = append(cells, *cell)
			}
			if !slices.Equal(cells, *model) {
				t.Fatalf("step %d: the cells are %v, want %v", step, cells, *model)
			}
		default:
			queues[1-i].Drop(object)
			models[1-i].take(object)
			if got, want := queue.Take(object), model.take(object).Size; got != want {
				t.Fatalf("step %d: took %d bytes, want %d", step, got, want)
			}
			queue.PushMarked(object, size, uint32(step))
			*model = append(*model, Cell{Size: size, Object: object, Mark: uint32(step)})
		}
		if queue.Len() != len(*model) || queue.Used() != model.used() {
			t.Fatalf("step %d: %d objects of %d bytes, want %d of %d", step, queue.Len(), queue.Used(), len(*model), model.used())
		}
	}
}

func TestQueueRemovesAStaleCopy(t *testing.T) {
	queue := NewQueue(1)
	queue.Push(0, 5)
	if queue.FindFresh(0, 5) == nil || queue.FindFresh(0, 6) != nil || !queue.Empty() {
		t.Errorf("%d bytes are left", queue.Used())
	}
}
