//go:build unix

package files

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRewriteKeepsModeAndLinkAndAnEdit(t *testing.T) {
	dir := t.TempDir()
	file, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	for _, err := range []error{os.WriteFile(file, []byte("old"), 0o640), os.Symlink(file, link), Rewrite(link, []byte("old"), []byte("new"))} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := Rewrite(link, []byte("old"), []byte("newer")); err == nil || !strings.Contains(err.Error(), "edited meanwhile") {
		t.Errorf("over an edit: %v", err)
	}
	content, _ := os.ReadFile(file)
	info, _ := os.Stat(file)
	entries, _ := os.ReadDir(dir)
	if string(content) != "new" || info.Mode().Perm() != 0o640 || len(entries) != 2 {
		t.Errorf("the file holds %q with mode %v, among %v", content, info.Mode(), entries)
	}
	if err := os.Chmod(file, 0o440); err != nil {
		t.Fatal(err)
	}
	if err := Rewritable(link); err == nil || !strings.Contains(err.Error(), "read-only") {
		t.Errorf("without leave to write: %v", err)
	}
}
