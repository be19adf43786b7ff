package store

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"google.golang.org/protobuf/proto"

	"github.com/cachegrid/cachegrid/internal/cluster/store/storepb"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

// The last tokens of a cell's event subjects.
const (
	startedToken    = "started."
	handedBackToken = "handed-back."
	outcomeToken    = "outcome"
)

// Claim is a cell that a worker has taken. It goes to another worker unless it
// is extended, finished or dismissed.
type Claim struct {
	Task *storepb.Task
	// Finished is true if the cell has an outcome already.
	Finished bool
	// LostWorkers counts those that took the cell before, and fell silent.
	LostWorkers int

	store   *Store
	message jetstream.Msg
	lane    int
	try     string // names this try's events
}

func (s *Store) newClaim(ctx context.Context, lane int, message jetstream.Msg) (*Claim, error) {
	metadata, err := message.Metadata()
	if err != nil {
		return nil, err
	}
	c := &Claim{Task: &storepb.Task{}, store: s, message: message, lane: lane, try: rand.Text()[:8]}
	// A task that this build cannot read is left for a later one. A damaged one is queued again by a sweep.
	if err := unmarshal(message.Subject(), message.Headers(), message.Data(), c.Task); errors.Is(err, ErrDamaged) {
		return nil, errors.Join(err, message.Ack())
	} else if err != nil {
		return nil, err
	}
	if metadata.NumDelivered > 1 {
		if err := c.readHistory(ctx); err != nil {
			return nil, errors.Join(err, message.Nak())
		}
	}
	return c, nil
}

func (c *Claim) prefix() string {
	return cellPrefix(c.Task.GetExperiment(), c.Task.GetCell().GetIndex())
}

func (c *Claim) readHistory(ctx context.Context) error {
	subjects, err := c.store.subjects(ctx, eventStream, c.prefix()+">")
	unanswered := map[string]bool{}
	for _, subject := range subjects {
		token := strings.TrimPrefix(subject, c.prefix())
		if token == outcomeToken {
			_, err = c.store.event(ctx, subject)
			c.Finished, err = err == nil, firstUnlessGone(err, nil)
		}
		if try, ok := strings.CutPrefix(token, startedToken); ok {
			unanswered[try] = true
		}
	}
	for _, subject := range subjects {
		delete(unanswered, strings.TrimPrefix(subject, c.prefix()+handedBackToken))
	}
	c.LostWorkers = len(unanswered)
	return err
}

// Extend keeps the cell for this worker a while longer.
func (c *Claim) Extend() error { return c.message.InProgress() }

// Start records that the cell is being replayed.
func (c *Claim) Start(ctx context.Context, cell *cachegridv1.Cell) error {
	if err := c.makeRoom(ctx, cell); err != nil {
		return err
	}
	return c.report(ctx, c.prefix()+startedToken+c.try, &storepb.Event{Cell: cell})
}

// makeRoom never refuses a small cell.
func (c *Claim) makeRoom(ctx context.Context, cell *cachegridv1.Cell) error {
	if bytes := int64(proto.Size(cell)); bytes > smallCellBytes {
		return c.store.makeRoom(ctx, eventStream, bytes, windowsShare)
	}
	return nil
}

// PutWindows stores consecutive windows. Every try of a cell must cut them into
// the same runs: they are keyed by the first, so that none is stored twice.
func (c *Claim) PutWindows(ctx context.Context, windows []*cachegridv1.Window) error {
	subject := windowSubject(c.Task.GetExperiment(), c.Task.GetCell().GetIndex(), windows[0].GetIndex())
	event := &storepb.Event{Windows: windows}
	if err := c.store.makeRoom(ctx, eventStream, int64(proto.Size(event)), windowsShare); err != nil {
		return err
	}
	return c.report(ctx, subject, event)
}

// Finish stores the cell's outcome, unless it has one, and only then takes it from the queue.
// If there is no room for a large outcome, it turns cell into a small failure.
func (c *Claim) Finish(ctx context.Context, cell *cachegridv1.Cell) error {
	if err := c.makeRoom(ctx, cell); errors.Is(err, ErrFull) {
		worker := cell.GetWorker()
		proto.Reset(cell)
		proto.Merge(cell, c.Task.GetCell())
		cell.State, cell.Error, cell.Worker, cell.Nodes = cachegridv1.Cell_STATE_FAILED, err.Error(), worker, nil
	} else if err != nil {
		return err
	}
	if err := c.report(ctx, c.prefix()+outcomeToken, &storepb.Event{Cell: cell}); err != nil {
		return err
	}
	return c.Dismiss()
}

// Dismiss takes the cell from the queue. If the message is lost, the next worker dismisses it.
func (c *Claim) Dismiss() error { return c.message.Ack() }

// HandBack gives the cell to another worker after a delay. It does not count as a lost worker.
func (c *Claim) HandBack(ctx context.Context, delay time.Duration) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attemptTimeout)
	defer cancel()
	err := c.report(ctx, c.prefix()+handedBackToken+c.try, &storepb.Event{Cell: c.Task.GetCell()})
	if err := c.message.NakWithDelay(delay); err != nil {
		return err
	}
	c.store.hint(workHint)
	return err
}

func (c *Claim) report(ctx context.Context, subject string, event *storepb.Event) error {
	defer c.store.hint(newsHintPrefix + c.Task.GetExperiment())
	return c.store.putOnce(ctx, eventStream, subject, event)
}
