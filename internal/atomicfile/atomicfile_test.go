package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "result.json")
	if err := Write(path, []byte("old"), 0o644); err != nil {
		t.Fatal(err)
	}
	full := errors.New("disk full")
	err := Stream(path, 0o644, func(w io.Writer) error {
		_, _ = io.WriteString(w, "ha")
		return full
	})
	if !errors.Is(err, full) {
		t.Errorf("error = %v, want the cause", err)
	}
	got, _ := os.ReadFile(path)
	left, _ := os.ReadDir(dir)
	if string(got) != "old" || len(left) != 1 {
		t.Errorf("file holds %q among %d files, want only the old one", got, len(left))
	}
}
