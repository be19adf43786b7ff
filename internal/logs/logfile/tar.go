package logfile

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
)

const tarBlock = 512

func blameTar(err error) error { return blameContent(tarArchive, err) }

// readTar also reads archives that follow the first, and so reaches the checksum of any compression.
func (a *archive) readTar(ctx context.Context, l *glance, depth int, found members) error {
	in := bufio.NewReaderSize(a.content(l, depth), compressedBuffer)
	for {
		if err := a.readTarMembers(ctx, in, depth, found); err != nil {
			return err
		}
		if head, err := skipZeros(in, 1); err != nil || len(head) == 0 {
			return err
		}
	}
}

func (a *archive) readTarMembers(ctx context.Context, in io.Reader, depth int, found members) error {
	gap := &tarGap{}
	entries := tar.NewReader(io.TeeReader(in, gap))
	for {
		*gap = tarGap{watching: true}
		header, err := entries.Next()
		switch gap.watching = false; {
		case isEnd(err) && gap.isEndMark():
			return nil
		case isEnd(err):
			return blameTar(io.ErrUnexpectedEOF)
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return blameTar(err)
		}
		name, err := a.admit(header.Name, header.Typeflag == tar.TypeReg || header.Typeflag == tar.TypeGNUSparse || header.Typeflag == tar.TypeCont)
		content := a.counted(rewording(entries, blameTar))
		if err == nil && name != "" {
			found[name], err = a.add(ctx, name, func() (io.ReadCloser, error) { return io.NopCloser(content), nil }, false, depth)
		}
		if err == nil {
			_, err = io.Copy(io.Discard, content)
		}
		if err != nil {
			return err
		}
	}
}

// tarGap watches what follows a member, because package tar takes an archive
// that is cut between two members for a whole one.
type tarGap struct {
	watching      bool
	length, zeros int
}

func (g *tarGap) Write(p []byte) (int, error) {
	if g.watching {
		g.length, g.zeros = g.length+len(p), g.zeros+bytes.Count(p, []byte{0})
	}
	return len(p), nil
}

func (g *tarGap) isEndMark() bool { return g.length >= tarBlock && g.zeros == g.length }
