//go:build root

package e2e

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// These tests need root, to act as other users and to mount a file.

const serviceUser, serviceGroup, otherGroup = 64001, 64002, 64003

// service is an exchange that is run by a user of its own.
type service struct {
	t            *testing.T
	dir, program string
}

func newService(t *testing.T) service {
	dir, err := os.MkdirTemp("", "bexchange-service-")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	s := service{t, dir, filepath.Join(dir, "bexchange")}
	s.shell(`chmod 755 .; install "$1" bexchange; install -d -o 64001 -g 64002 data
echo "{name: alpha, point_code: 100, api: '127.0.0.1:0', data_dir: $PWD/data}" > alpha.yaml`, program)
	return s
}

func (s service) shell(script string, args ...string) {
	s.t.Helper()
	c := exec.CommandContext(s.t.Context(), "sh", append([]string{"-ec", script, "sh"}, args...)...)
	c.Dir = s.dir
	if said, err := c.CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", script, err, said)
	}
}

func (s service) run(file string) *command {
	c := startWith(s.t, nil, "setpriv", "--reuid=64001", "--regid=64002", "--groups=64003", s.program, "run", filepath.Join(s.dir, file))
	c.awaitWords(s.t, "the page is at")
	return c
}

func (s service) addLine(file string) *command {
	c := start(s.t, "console", "-c", filepath.Join(s.dir, file), "add", "line", "1001")
	c.status(s.t)
	return c
}

func ownerOf(t *testing.T, path string) *syscall.Stat_t {
	info, err := os.Lstat(path)
	must(t, err)
	return info.Sys().(*syscall.Stat_t)
}

func TestRootFollowsTheInstallPage(t *testing.T) {
	page, err := os.ReadFile("../docs/guide/install.md")
	must(t, err)
	steps := regexp.MustCompile(`(?m)^sudo (.* /etc/bexchange\S*)$`).FindAllStringSubmatch(string(page), -1)
	s := newService(t)
	here := strings.NewReplacer("/etc/bexchange", "etc", "bexchange", "64002")
	s.shell(here.Replace(steps[0][1]))
	s.run("etc/alpha.yaml")
	if said := s.addLine("etc/alpha.yaml").stderr.String(); !strings.Contains(said, "read-only") {
		t.Errorf("before the user may write: %s", said)
	}
	for _, step := range steps[1:] {
		s.shell(here.Replace(step[1]))
	}
	s.addLine("etc/alpha.yaml").succeeds(t)
}

func TestRootsFileKeepsItsGroup(t *testing.T) {
	s := newService(t)
	s.shell("install -d -m 770 -g 64003 etc; install -m 660 -g 64003 alpha.yaml etc")
	s.run("etc/alpha.yaml")
	s.addLine("etc/alpha.yaml").succeeds(t)
	if group := ownerOf(t, filepath.Join(s.dir, "etc/alpha.yaml")).Gid; group != otherGroup {
		t.Errorf("its group is %d", group)
	}
}

func TestRootMountsTheFileSingly(t *testing.T) {
	s := newService(t)
	file := filepath.Join(s.dir, "alpha.yaml")
	startWith(t, nil, "unshare", "-m", "sh", "-ec", `mount --bind "$1" "$1"; exec "$2" run "$1"`, "sh", file, s.program).awaitWords(t, "the page is at")
	if said := s.addLine("alpha.yaml").stderr.String(); !strings.Contains(said, "mount its directory instead") {
		t.Errorf("it says %s", said)
	}
}

func TestRootLeavesNoFileThatTheServiceCannotOpen(t *testing.T) {
	l, a, _, _ := upGroup(t, "group")
	a.call("1001 2001")
	for _, m := range l.group() {
		m.stop()
	}
	must(t, exec.CommandContext(t.Context(), "chown", "-R", "64001:64002", a.dataFile("")).Run())
	a.restart("--alone")
	a.do("release all")
	a.stop()
	must(t, filepath.WalkDir(a.dataFile(""), func(path string, _ fs.DirEntry, err error) error {
		if owner := ownerOf(t, path); owner.Uid != serviceUser || owner.Gid != serviceGroup {
			t.Errorf("%s belongs to %d:%d", path, owner.Uid, owner.Gid)
		}
		return err
	}))
}
