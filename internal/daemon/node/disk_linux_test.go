package node

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/bexchange/bexchange/internal/operator/operation"
)

// The kernel refuses the writes, by a limit on the size of files. That holds for
// a whole process, so the test runs in one of its own.
func TestFailedCommitIsNeverAcknowledged(t *testing.T) {
	const marker = "BEXCHANGE_TEST_FULL_DISK"
	if os.Getenv(marker) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), marker+"=1")
		out, _ := child.CombinedOutput()
		contains(t, string(out), "--- PASS: "+t.Name())
		return
	}
	alpha, beta := pair(t, "")
	alpha.do("call 1001 2001")
	client, err := Client(alpha.load(), "")
	must(t, err)
	defer client.Close()
	heard := do[[]operation.Link](beta, "show links")[0].Received

	var normal syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &normal))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1, Max: normal.Max}))
	block := alpha.parse("block beta 1")
	_, err = client.Perform(t.Context(), block.Operation, block.Request)
	contains(t, err, "the store cannot be written", "file too large")
	contains(t, alpha.Wait(), "the store cannot be written", "file too large")
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &normal))

	if now := do[[]operation.Link](beta, "show links")[0].Received; now != heard {
		t.Errorf("%d messages were sent without their records", now-heard)
	}
	ready(alpha.start(), beta)
	if len(alpha.calls()) != 1 || do[[]operation.VPC](alpha, "show vpcs")[0].BlockedLocal {
		t.Errorf("after the restart:\n%s%s", alpha.show("calls"), alpha.show("vpcs"))
	}
	alpha.do("release all")
	idle(alpha, beta)
}
