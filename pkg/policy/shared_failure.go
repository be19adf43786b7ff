package policy

import "context"

// failure is why a cache's hits mean nothing. All the stores within a cache
// share one, which they get from the context that they are built in.
type failure struct{ err error }

type failureKey struct{}

func withFailure(ctx context.Context) (context.Context, *failure) {
	f := &failure{}
	return context.WithValue(ctx, failureKey{}, f), f
}

func failureIn(ctx context.Context) *failure { return ctx.Value(failureKey{}).(*failure) }

// set keeps the first error, of which any others follow.
func (f *failure) set(err error) {
	if f.err == nil {
		f.err = err
	}
}

// Err implements Fallible.
func (f *failure) Err() error { return f.err }
