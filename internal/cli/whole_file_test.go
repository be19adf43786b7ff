package cli

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyACommitChangesTheFile(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(target, []byte("old"), 0o600), os.Symlink(target, link)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"old", "new"} {
		file, err := createWhole(link)
		if err == nil {
			_, err = file.Write([]byte("new"))
		}
		if err == nil && want == "new" {
			err = file.Commit()
		}
		if err != nil {
			t.Fatal(err)
		}
		file.Discard()
		got, _ := os.ReadFile(target)
		entries, _ := os.ReadDir(dir)
		if info, _ := os.Stat(target); string(got) != want || len(entries) != 2 || info.Mode().Perm() != 0o600 {
			t.Errorf("the file holds %q and not %q, with mode %v, among %v", got, want, info.Mode(), entries)
		}
	}
}
