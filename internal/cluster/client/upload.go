package client

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/cachegrid/cachegrid/internal/cluster/wire"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
	"github.com/cachegrid/cachegrid/pkg/trace"
)

// pieceBytes leaves room for a message's other fields within the largest of gRPC's pooled buffers, 1 MiB.
const pieceBytes = 1<<20 - 64

// Upload is logs to send as one trace.
type Upload struct {
	Name    string
	Options *cachegridv1.ReadOptions
	Sources []trace.Source
	// OnSent, if set, is told of each piece's bytes.
	OnSent func(bytes int)
}

// Upload stores the logs as a trace. If one cannot be read to its end, nothing is stored.
func (c *Client) Upload(ctx context.Context, upload Upload) (*cachegridv1.Trace, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stream, err := c.UploadTrace(ctx)
	if err != nil {
		return nil, err
	}
	// Apart, because reading standard input can block past an interrupt or a refusal.
	unreadable := make(chan error, 1)
	go func() {
		// Send fails with io.EOF when the server has answered already.
		if err := upload.send(stream); err != nil && err != io.EOF { //nolint:errorlint // a file's failure may wrap io.EOF
			unreadable <- err
			cancel(err)
		}
	}()
	var stored cachegridv1.Trace
	if err := stream.RecvMsg(&stored); err != nil {
		select {
		case cause := <-unreadable:
			return nil, cause
		default:
			return nil, err
		}
	}
	return &stored, nil
}

func (u Upload) send(stream cachegridv1.TraceService_UploadTraceClient) error {
	first := &cachegridv1.UploadTraceRequest{Name: u.Name, Options: u.Options}
	var files []trace.File
	var sourceNames []string
	for _, source := range u.Sources {
		name := wire.Text(source.Name)
		if slices.Contains(sourceNames, name) {
			return fmt.Errorf("%s is given twice, which would count each of its requests twice", name)
		}
		sourceNames = append(sourceNames, name)
		for _, file := range source.Files {
			first.Files = append(first.Files, &cachegridv1.UploadTraceRequest_File{Name: wire.Text(file.Name), Source: name})
			files = append(files, file)
		}
	}
	if err := stream.Send(first); err != nil {
		return err
	}
	buffer := make([]byte, pieceBytes)
	for index, file := range files {
		if err := u.sendFile(stream, file, int32(index), buffer); err != nil {
			return err
		}
	}
	return stream.CloseSend()
}

func (u Upload) sendFile(stream cachegridv1.TraceService_UploadTraceClient, file trace.File, index int32, buffer []byte) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	for {
		n, readErr := content.Read(buffer)
		if n > 0 {
			// The buffer can be reused: Send has marshalled it by the time it returns.
			if err := stream.Send(&cachegridv1.UploadTraceRequest{FileIndex: index, Data: buffer[:n]}); err != nil {
				return err
			}
			if u.OnSent != nil {
				u.OnSent(n)
			}
		}
		if readErr == io.EOF { // not errors.Is: a failure may wrap io.EOF
			return nil
		} else if readErr != nil {
			return fmt.Errorf("reading %s: %w", file.Name, readErr)
		}
	}
}
